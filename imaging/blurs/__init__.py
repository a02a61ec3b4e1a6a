"""Blurs: their specs and kernels, their operators, and blurred observations."""
