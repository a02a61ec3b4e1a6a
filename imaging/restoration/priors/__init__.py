"""The classic and the learned prior. Each is written once, for any blur's `GridOperator`."""
