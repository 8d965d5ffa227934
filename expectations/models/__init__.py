"""The suites on each liability model's own tables."""
