"""`x = offset + Bz`, within the bit budget."""
