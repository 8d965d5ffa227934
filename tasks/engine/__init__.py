"""What a step is, and how a run keys, orders, computes and reuses its steps."""
