"""Learn what the model returns, over the inputs that it reads, and compute g from that."""
