"""Utilities that every layer may use: argument checks, archives, workers and memory."""
