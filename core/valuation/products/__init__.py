"""Products that are written as formulas, and the books that are made of them."""
