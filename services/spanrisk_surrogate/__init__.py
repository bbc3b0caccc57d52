"""The surrogate service: training, validation and prediction."""
