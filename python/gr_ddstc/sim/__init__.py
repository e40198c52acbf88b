"""Monte Carlo runs, their statistics and their plots."""
