"""Distributions and priors."""
