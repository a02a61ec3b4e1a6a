"""For each network: the cases that it learns from, its loss, and its score on held-out pictures."""
