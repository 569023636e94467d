"""Exact and outward-rounded arithmetic. Nothing here knows of distances."""
