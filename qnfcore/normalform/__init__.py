"""Equilibrium, linear normalisation, Lie transform and operator ordering.

Private: programs import from `qnfcore` itself.
"""
