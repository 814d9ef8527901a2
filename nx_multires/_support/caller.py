"""Pointing a warning at the user's own line."""

import inspect


def outside_level(*other_packages: str) -> int:
    """Return the `stacklevel` of the first frame outside this package and any others named."""
    frame, level, packages = inspect.currentframe(), 0, {"nx_multires", *other_packages}
    # By module and not by file, since a frozen program's code keeps the paths of its build.
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in packages:
        frame, level = frame.f_back, level + 1
    return level
