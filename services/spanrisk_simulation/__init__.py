"""The simulation service: structural models, and the deterministic analyses."""
