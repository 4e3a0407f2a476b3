"""The `onnx` source: an ONNX graph, read back into the layers that it was exported from."""
