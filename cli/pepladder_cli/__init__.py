"""The `pepladder` command, the HTTP client and the `serve` supervisor."""
