"""The paper's scheme as blocks: encoder, relay, channels and decoder."""
