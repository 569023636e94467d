"""What every reader needs: opening, unpacking and decoding a file."""
