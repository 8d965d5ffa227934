"""The steps of a run, a module for each. No step imports another."""
