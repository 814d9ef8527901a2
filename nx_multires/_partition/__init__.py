"""Ways to divide a network into blocks."""
