"""Linear operators on quaternion matrices, and their preconditioners."""
