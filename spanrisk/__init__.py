"""What all spanrisk services share: units, formulas, probability, the Model seam, the store and gRPC plumbing."""

__version__ = "0.1.0"
