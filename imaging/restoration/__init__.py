"""Restoration of photographs under a known blur."""
