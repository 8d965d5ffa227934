"""Pure numerics: no files, clock, global random state or services."""
