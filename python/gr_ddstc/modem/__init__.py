"""The encoder, relays, receivers and channels: arrays in, arrays out, over the kernels."""
