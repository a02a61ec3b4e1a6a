"""The state of the photo that is shown."""
