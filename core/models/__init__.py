"""Cash-flow models and their valuation."""
