version: v2
modules:
  - path: protos
lint:
  use: [STANDARD]
  # Every service runs analyses through the same pair of messages.
  except: [RPC_REQUEST_RESPONSE_UNIQUE]
breaking:
  use: [FILE]
