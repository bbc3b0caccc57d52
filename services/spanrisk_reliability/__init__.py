"""The reliability service: failure probabilities and critical speeds."""
