"""Any complex stream in bursts of air format 2."""
