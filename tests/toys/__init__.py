"""One example of each extension, as docs/architecture.md describes them."""
