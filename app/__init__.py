"""The command line and the window, over the settings and jobs that they share."""
