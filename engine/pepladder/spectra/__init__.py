"""One spectrum's peaks."""
