"""Samplers and the state they move."""
