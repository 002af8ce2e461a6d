"""Thermo .raw files."""
