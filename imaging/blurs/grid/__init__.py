"""A blur as a linear operator on a grid of pixels, with the solves that a prior needs."""
