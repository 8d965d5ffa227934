"""The book at later dates: aged along outer paths, and valued there."""
