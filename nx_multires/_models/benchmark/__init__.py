"""Solving for a network with communities that has the wanted degrees, mixing and clustering."""
