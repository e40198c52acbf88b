"""Bursts on the air: how they are built, found and demodulated. This layer knows no code, packet or profile."""
