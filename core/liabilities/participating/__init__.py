"""A participating group-life fund with its assets and management rules."""
