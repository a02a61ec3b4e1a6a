"""For each network: its loss, its steps, and its score on held-out pictures."""
