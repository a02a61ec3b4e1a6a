"""The state of both workspaces. Nothing here imports Qt; the widgets only show it."""
