"""Typed loaders of what the steps store."""
