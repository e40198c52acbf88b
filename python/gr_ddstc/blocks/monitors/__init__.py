"""The blocks that count errors and show what the nodes measure."""
