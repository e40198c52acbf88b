"""What the engine can simulate: the paper's scheme, and the packet link."""
