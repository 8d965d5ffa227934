"""Capital from a proxy and a real-world distribution."""
