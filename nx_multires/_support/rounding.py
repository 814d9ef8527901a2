"""Rounding two numbers for a message that compares them."""

_MOST_DECIMALS = 12


def decimals_to_tell_apart(first: float, second: float, at_least: int) -> int:
    """Return the fewest decimals, from `at_least` up, at which the two numbers' sizes differ."""
    for decimals in range(at_least, _MOST_DECIMALS + 1):
        if round(abs(first), decimals) != round(abs(second), decimals):
            return decimals
    return at_least
