"""Resonances, S-matrix, N(E), flux and rates, from a normal form alone.

Private: programs import from `qnfcore` itself.
"""
