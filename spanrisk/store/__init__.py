"""Object storage for datasets, results and reports."""
