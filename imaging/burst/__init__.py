"""From several frames of one scene to one sharp photo. Only this package uses OpenCV."""
