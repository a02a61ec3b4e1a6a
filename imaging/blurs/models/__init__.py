"""One module for each kind of blur."""
