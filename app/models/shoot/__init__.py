"""The state of the photos that are open."""
