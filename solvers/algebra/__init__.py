"""Quaternion scalars and matrices."""
