"""Mascot generic format."""
