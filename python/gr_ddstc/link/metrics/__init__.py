"""What the nodes measure: readings, lost packets, means and the diagnosis."""
