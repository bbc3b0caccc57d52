"""Plane finite elements, their assembly and their reduction, for any structural model."""
