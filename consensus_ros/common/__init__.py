"""What every layer may use: the error for bad input, optional packages, and signals."""
