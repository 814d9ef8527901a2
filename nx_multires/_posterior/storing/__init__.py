"""Saving, loading and exporting fits."""
