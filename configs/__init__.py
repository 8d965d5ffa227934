"""The configuration's schema, and the shipped examples."""
