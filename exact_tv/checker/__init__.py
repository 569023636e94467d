"""A checker of certificates that needs only the standard library. README.md proves what it relies on."""
