"""gRPC plumbing: messages, the servicer that all services share, servers and clients."""
