"""The strip of a shoot's photos, and what is done to many at once."""
