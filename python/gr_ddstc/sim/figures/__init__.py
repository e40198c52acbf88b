"""Plots of results, of logs and of a user's own curves, and the paper's figures."""
