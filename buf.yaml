version: v2
modules:
  - path: protos
lint:
  use: [STANDARD]
  # Every service runs analyses through the same pair of messages, and most calls about an operation return it.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_RESPONSE_STANDARD_NAME]
breaking:
  use: [FILE]
