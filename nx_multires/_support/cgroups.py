"""Memory limits of Linux control groups, as Slurm, systemd and containers set them.

psutil does not read these.
"""

from collections.abc import Iterator
from pathlib import Path

# For each version's file system: the file with the limit, and the line of memory.stat with the
# memory in use. That leaves out cached files, which the kernel gives up on demand.
_FILES = {"cgroup2": ("memory.max", "anon"), "cgroup": ("memory.limit_in_bytes", "total_rss")}


def _lines(path: Path) -> list[str]:
    """Return a file's lines, or none if it cannot be read."""
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _own_groups(process: Path) -> dict[str, Path]:
    """Return the process's memory control group under each version of cgroups."""
    groups = {}
    for line in _lines(process / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(group)
    return groups


def _folders(process: Path) -> Iterator[tuple[str, Path]]:
    """Yield the version and folder of the process's own groups, and of their visible ancestors."""
    groups = _own_groups(process)
    for line in _lines(process / "mountinfo"):
        mount, _, system = line.partition(" - ")
        if (kind := system.partition(" ")[0]) in groups:
            root, folder = mount.split()[3:5]
            inner = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else Path()
            yield from ((kind, folder / level) for level in (inner, *inner.parents))


def cgroup_rooms(process: Path) -> Iterator[int]:
    """Yield the bytes left under each limit on the process that has this folder in /proc."""
    for kind, folder in _folders(process):
        limit_file, in_use = _FILES[kind]
        if (limit := "".join(_lines(folder / limit_file))).isdigit():
            counts = dict(line.partition(" ")[::2] for line in _lines(folder / "memory.stat"))
            yield int(limit) - int(counts.get(in_use, 0))
