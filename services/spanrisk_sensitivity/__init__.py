"""The sensitivity service: moments, and what drives the variance, the extreme and the threshold."""
