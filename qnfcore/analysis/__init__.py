"""Errors, resummation, regression and plots, from tables alone.

Private: programs import from `qnfcore` itself.
"""
