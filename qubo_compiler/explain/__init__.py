"""Plans and solutions as text and HTML."""
