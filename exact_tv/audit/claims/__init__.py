"""Confirming or refuting one claimed value."""
