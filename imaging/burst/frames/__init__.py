"""Which frames there are, which of them is the reference, and what became of each."""
