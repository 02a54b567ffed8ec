"""Thermal rate constants from the normal forms of a saddle and its reactants."""
