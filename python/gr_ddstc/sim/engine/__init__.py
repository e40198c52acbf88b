"""Runs any experiment: sweeps, workers, checkpoints and stopping."""
