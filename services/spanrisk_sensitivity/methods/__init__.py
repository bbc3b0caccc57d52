"""Sensitivity methods, as plain functions on arrays."""
