"""Seeded pseudo-random and quasi-random numbers."""
