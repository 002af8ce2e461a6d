"""The subcommands, and the flags and messages that they share."""
