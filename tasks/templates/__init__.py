"""The reporting templates. Each module fills one or two, and `sheets` lays out the stored cells."""
