"""The air interface: profile, packets, OFDM and synchronisation. Arrays in, arrays out."""
