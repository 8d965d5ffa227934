"""The book at later dates: rolled forward along outer paths, and valued there."""
