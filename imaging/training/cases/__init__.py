"""For each network, the cases that it learns from. They are drawn in worker processes, without PyTorch."""
