"""Hitachi's CMOS annealing machines, through Annealing Cloud Web."""
