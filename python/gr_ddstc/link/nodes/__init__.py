"""The source, the relay and the destination on arrays. Blocks, commands and the testbed drive these."""
