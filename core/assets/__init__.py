"""Assets and hedges, for every model."""
