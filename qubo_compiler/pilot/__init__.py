"""Where the optimum probably is, and which variables move together."""
