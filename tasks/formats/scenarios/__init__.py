"""Scenario files in every layout, read and written a block of scenarios at a time."""
