"""The state of the Compare workspace."""
