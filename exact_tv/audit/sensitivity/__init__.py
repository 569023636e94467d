"""How far the true value moves when the inputs are rounded."""
