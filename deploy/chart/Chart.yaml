apiVersion: v2
name: spanrisk
description: Probabilistic dynamics, reliability and sensitivity of railway bridges
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"  # gRPC probes
