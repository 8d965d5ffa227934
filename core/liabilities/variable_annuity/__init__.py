"""Variable annuities: accumulation, withdrawal and death guarantees."""
