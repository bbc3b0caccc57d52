"""Prefect's flows and deployments, and the whole platform on loopback."""
