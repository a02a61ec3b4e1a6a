"""The ways to guess at a blur. Each is a `Proposer`, and none decides whether its guess is any good."""
