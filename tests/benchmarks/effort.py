"""What more work buys. Name the parts to run among companions, lengths and thorough."""

import sys
import warnings
from unittest import mock

import numpy as np

from nx_multires._selection import budget
from nx_multires._selection.presets import DefaultPreset
from tests.benchmarks.common import TEN_VILLAGES, each, real_network, sized, timed
from tests.benchmarks.real_networks import split
from tests.cases import quiet_fit

PARTS = "companions", "lengths", "thorough"
SMALL = ["dolphins", "polbooks", "football", "got", *(f"village {k}" for k in TEN_VILLAGES)]
COMPANIONS = (0, 40), (2, 40), (8, 40), (8, 300)  # their number, and each one's iterations


def precisions(name):
    warnings.simplefilter("ignore")
    seen, pairs, precision, index = split(real_network(name))
    usual, found = DefaultPreset.usual_size, []
    for count, length in COMPANIONS:

        def size(*arguments, count=count):
            return usual(*arguments)._replace(companions=count, doublings=0)

        with (
            mock.patch.object(DefaultPreset, "usual_size", size),
            mock.patch.object(budget, "companion_iterations", return_value=length),
        ):
            found.append(precision(quiet_fit(seen, seed=3, n_jobs=1).predict(pairs)) / index)
    return found


def companions():
    means = np.exp(np.log(each(precisions, SMALL)).mean(axis=0))
    print(
        "precision over resource allocation's:",
        dict(zip(COMPANIONS, means.round(3).tolist(), strict=True)),
    )


def shortfall(name):
    """Of mu after 120 iterations of warm-up and 200 of sampling, against the last 200 of 800."""
    options = {"chains": 24, "warmup": 120, "draws": 680, "thin": 1, "n_jobs": 1}
    mu = quiet_fit(real_network(name), **options).posterior["mu"]
    return (mu[:, :200].mean(axis=(0, 1)) - mu[:, -200:].mean(axis=(0, 1))) / mu.std(axis=(0, 1))


def lengths():
    found = abs(np.array(each(shortfall, SMALL)))
    print("in posterior sds, median and largest:", np.median(found, axis=0), found.max(axis=0))


def thorough():
    for name in sized(("power", "grqc", "lastfm"), ["dolphins"]):
        seconds, fit = timed(quiet_fit, real_network(name), seed=1, effort="thorough")
        run = f"{fit._plan.run.chains} chains of {fit._plan.run.iterations}"
        print(
            f"{name}: {seconds:.0f} s, {run}, mu {fit.mu.round(2)}",
            fit._notes.unreproducible,
            flush=True,
        )


if __name__ == "__main__":
    for part in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        globals()[part]()
