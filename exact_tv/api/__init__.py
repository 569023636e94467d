"""What a user calls. Every function here goes through `driver`."""
