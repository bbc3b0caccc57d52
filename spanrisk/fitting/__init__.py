"""Distributions and copulas fitted to measurements."""
