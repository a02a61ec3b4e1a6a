"""What all of `imaging` needs while it runs: limits on memory, progress, and the trained networks."""
