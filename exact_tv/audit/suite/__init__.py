"""The seeded problems that an audit puts to a program, and their proved answers."""
