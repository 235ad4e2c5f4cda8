"""Bases of rational functions on the samples, and least squares in them."""
