"""Assurances, annuities and regular-premium unit-linked policies, projected by month."""
