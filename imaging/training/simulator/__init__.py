"""Blurred photos with their truth, drawn at random from sharp pictures. It needs no PyTorch."""
