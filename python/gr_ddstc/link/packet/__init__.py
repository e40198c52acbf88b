"""Packets: framing, error correction and the iterative receiver."""
