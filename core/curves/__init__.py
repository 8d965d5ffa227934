"""Discount curves, their extrapolation and their principal components."""
