"""D-Wave's quantum annealers and hybrid solver, through Ocean."""
