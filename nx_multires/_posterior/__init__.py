"""From raw draws to the fit object."""
