"""Which variables share bits."""
