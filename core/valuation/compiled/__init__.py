"""The low-level part: how formulas become machine code, and the loops that run it."""
