"""What each subcommand of `spanrisk` does and prints."""
