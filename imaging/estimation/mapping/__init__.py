"""The map of a photo's blur, and what is read from it."""
