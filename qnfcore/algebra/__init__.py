"""Graded polynomials and the Moyal kernel. Knows no physics and no files.

Private: programs import from `qnfcore` itself.
"""
