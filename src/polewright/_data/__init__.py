"""Frequency responses: their type, conversions and quality figures."""
