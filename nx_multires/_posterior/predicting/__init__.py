"""Tie probabilities, simulated graphs and population models."""
