"""An adapter for each liability model, which joins it to the steps."""
