"""The file formats, with one or more modules for each."""
