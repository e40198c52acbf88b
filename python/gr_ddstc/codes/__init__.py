"""Codes: their algebra, designs, signal sets and checks."""
