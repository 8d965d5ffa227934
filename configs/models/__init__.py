"""The `book` section of each liability model."""
