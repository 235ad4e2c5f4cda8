"""The published fitting methods. Each finds a stable model of a given order, its own way."""
