"""Nested simulation, and the simpler proxies that it judges."""
