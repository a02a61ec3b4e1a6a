"""Widgets that both workspaces use."""
