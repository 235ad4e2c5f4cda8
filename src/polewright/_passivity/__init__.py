"""Proving and enforcing passivity."""
