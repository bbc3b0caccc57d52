"""Reliability-based design optimization."""
