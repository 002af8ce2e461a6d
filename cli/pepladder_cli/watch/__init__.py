"""Feeding the service from an instrument's folder."""
