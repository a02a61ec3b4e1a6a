"""Data files: the icon, the lessons, and the figures that the paper published."""
