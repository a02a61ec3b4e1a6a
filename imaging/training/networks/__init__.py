"""The networks in PyTorch, and their way to and from ONNX."""
