"""The Krylov processes, and the methods that are built on them."""
