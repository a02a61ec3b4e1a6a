"""A shoot: its photos, their stored results, its file and its export. Nothing here runs a thread."""
