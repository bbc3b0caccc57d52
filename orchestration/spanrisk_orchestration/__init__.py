"""Studies: reading them, running them on the services, and reporting."""
