"""Where to look first: pilots, and the variables that share bits."""
