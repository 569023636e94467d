"""Floating-point code that chooses a centre, a path and a precision. An audit can skip all of it."""
