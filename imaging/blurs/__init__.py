"""Blurs: a model for each kind, their specs and kernels, estimates, and blurred observations."""
