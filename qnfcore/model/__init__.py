"""A system file as a checked Hamiltonian: formulas, tables, units, importers.

Private: programs import from `qnfcore` itself.
"""
