"""A number that is past its limit never reads as equal to it."""

import pytest

from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.wording import describe
from nx_multires._support import memory


@pytest.mark.parametrize(
    ("check", "value", "limit", "words"),
    [
        (Check.MONTE_CARLO_ERROR, 0.2831, 0.2779, "of 0.283 (limit 0.278)"),
        (Check.MONTE_CARLO_ERROR, 0.4, 0.2779, "of 0.40 (limit 0.28)"),
        (Check.MONTE_CARLO_ERROR, 0.28, 0.28, "of 0.28 (limit 0.28)"),  # as old files record it
        (Check.DRIFT, -0.28004, 0.28001, "by -0.28004 from early to late draws (limit 0.28001)"),
        (Check.R_HAT, 1.0502, 1.05, "is 1.0502 (limit 1.05)"),
        (Check.EFFECTIVE_DRAWS, 99.7, 100, "has 99.7 effective draws (at least 100 needed)"),
        (Check.PARTITION_GAP, 0.101, 0.1, "by 0.101 (limit 0.1)"),
        (Check.CO_MEMBERSHIP, 0.101, 0.1, "by 0.101 (limit 0.1)"),
        (Check.PREDICTIONS, 0.101, 0.1, "of 0.101 (limit 0.1)"),
        (Check.HALVES, 0.899, 0.9, "at 0.899 (at least 0.9 needed)"),
        (Check.TWO_SCALES, 0.899, 0.9, "at 0.899 (at least 0.9 needed)"),
    ],
)
def test_a_failed_check(check, value, limit, words):
    assert describe([Problem(check, "mu_1", value, limit)]).endswith(words)


@pytest.mark.parametrize(
    ("needed", "left", "words"),
    [(2.04e9, 2.01e9, "2.04 GB .* 2.01 GB"), (3e9, -5.0, "3.0 GB .* 0 MB")],
)
def test_a_want_of_memory(needed, left, words, monkeypatch):
    monkeypatch.setattr(memory, "memory_left", lambda: memory.Room(left, "this test"))
    with pytest.raises(MemoryError, match=words):
        memory.require_memory(needed, "It", "Ask for less.")
