"""Resonances as eigenvalues of the Hamiltonian with its reaction coordinate made complex."""
