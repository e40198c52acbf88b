"""Packets in air format 1: framing, error correction and the iterative receiver."""
