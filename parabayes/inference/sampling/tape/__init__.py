"""Runs a PyTensor graph, and its gradient, without compiling it. Private.

Compiling a model takes PyTensor seconds, even with a warm cache, and ours sample in less. So the
graph is recorded as a tape of scalar instructions, which one compiled interpreter runs whatever
the model and its size.
"""
