"""The vector loops that Numba compiles, and the threads that run them."""
