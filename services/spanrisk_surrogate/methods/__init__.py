"""Training methods, as plain functions on arrays."""
