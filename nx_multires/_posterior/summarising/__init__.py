"""From draws to communities, positions and tables."""
