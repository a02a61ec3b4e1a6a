"""The camera simulator, the network and its training. Only this package imports PyTorch, and nothing imports it."""
