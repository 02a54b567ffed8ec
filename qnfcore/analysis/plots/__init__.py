"""Figures from a study's tables."""
