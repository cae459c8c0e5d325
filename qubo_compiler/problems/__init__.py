"""What the user means. Each kind of problem lowers itself to a `Program`."""
