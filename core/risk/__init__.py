"""Risk drivers: their kinds, and the stresses that their values stand for."""
