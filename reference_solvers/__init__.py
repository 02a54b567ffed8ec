"""Exact answers that share no numerics with the normal form."""
