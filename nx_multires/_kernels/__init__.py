"""Compiled arithmetic on arrays. Imports only NumPy and numba."""
