"""An audit's results, as text, JSON, HTML and problem files."""
