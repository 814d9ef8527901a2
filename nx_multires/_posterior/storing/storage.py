"""Saving and loading fits. docs/files.md describes the format."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from nx_multires import __version__
from nx_multires._arrays import Arrays
from nx_multires._inference.plan import Plan
from nx_multires._models.priors import Priors
from nx_multires._posterior.joint import JointFit
from nx_multires._posterior.longitudinal import LongitudinalFit
from nx_multires._posterior.record import (
    Forecast,
    Notes,
    Partitions,
    Posterior,
    SharedFrame,
    implied_partitions,
    no_partitions,
    with_blocks,
)
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.storing.migration import (
    upgraded_header,
    upgraded_plan,
    upgraded_posterior,
    with_inactive_apart,
)
from nx_multires._posterior.storing.network_storage import (
    decode_distinct_labels,
    decode_label,
    encode_label,
    encode_name,
    network_entries,
    read_network_entries,
)
from nx_multires._posterior.storing.shapes import (
    CSR_PARTS,
    check_posterior,
    read_membership,
    require_numbers,
    require_shapes,
)
from nx_multires._support.archive import (
    PathLike,
    as_path,
    folder,
    read_archive,
    reporting_damage,
    writable_path,
    write_archive,
)
from nx_multires._support.packing import pack, unpack

FORMAT_VERSION = 5
_FIRST_OF_THIS_LAYOUT, _FIRST_WITH_PARTED_PLAN = 3, 4  # of the arrays; of the header
_FIRST_WITH_INACTIVE_IN_VIEWS = 5
_SUMMARIES = "kept", "labels", "positions", "mode_of_chain", "unmodelled"


def save_fit(fit: MultiresolutionFit, path: PathLike) -> None:
    """Write one network's fit to an archive."""
    write_archive(writable_path("path", path), "fit", FORMAT_VERSION, *fit_entries(fit))


def _save_several(
    path: PathLike, fits: Mapping[Hashable, MultiresolutionFit], level: Arrays, **facts: Any
) -> None:
    """Write several networks' fits to one archive, with a folder for each and one for `level`."""
    target, headers = writable_path("path", path), []
    arrays = {f"level/{name}": values for name, values in level.items()}
    for index, (name, fit) in enumerate(fits.items()):
        header, entries = fit_entries(fit)
        headers.append(header | {"name": encode_label(name)})
        arrays |= {f"network/{index}/{entry}": values for entry, values in entries.items()}
    write_archive(target, "fit", FORMAT_VERSION, {"networks": headers, **facts}, arrays)


def save_joint_fit(joint: JointFit, path: PathLike) -> None:
    """Write a joint fit to one archive."""
    _save_several(path, joint, joint._level)


def save_longitudinal_fit(waves: LongitudinalFit, path: PathLike) -> None:
    """Write a longitudinal fit to one archive."""
    _save_several(path, waves, waves._steps, waves="list" if waves._is_listed else "mapping")


def _read_several(header: dict[str, Any], arrays: Arrays) -> dict[Hashable, MultiresolutionFit]:
    """Rebuild the fits that `_save_several` wrote, by name."""
    names = decode_distinct_labels([part["name"] for part in header["networks"]], "networks")
    return {
        name: read_fit(part | {"version": header["version"]}, folder(arrays, f"network/{index}/"))
        for index, (name, part) in enumerate(zip(names, header["networks"], strict=True))
    }


def _read_joint_fit(header: dict[str, Any], arrays: Arrays) -> JointFit:
    """Rebuild and validate a joint fit from an archive's header and arrays."""
    fits = _read_several(header, arrays)
    level = {name: arrays[f"level/{name}"] for name in ("mean", "between")}
    require_shapes([(level["mean"], fit._posterior.draws["mu"].shape) for fit in fits.values()], [])
    require_shapes([(level["between"], (*level["mean"].shape[:2], 3))], [])
    return JointFit(fits, level)


def _read_longitudinal_fit(header: dict[str, Any], arrays: Arrays) -> LongitudinalFit:
    """Rebuild and validate a longitudinal fit from an archive's header and arrays."""
    fits = _read_several(header, arrays)
    steps = {name: arrays[f"level/{name}"] for name in ("keep", "correlation", "moved", "stayed")}
    posteriors = [fit._posterior for fit in fits.values()]
    chains, draws = posteriors[0].draws["log_likelihood"].shape
    shapes: list[Any] = [
        (steps["keep"], (chains, draws, len(fits))),
        (steps["correlation"], (chains, draws, 3)),
        (steps["moved"], (sum(len(posterior.labels) for posterior in posteriors),)),
        (steps["stayed"], (chains, len(posteriors[0].kept), len(fits) - 1)),
    ]
    shapes += [(one.forecast.chains, posteriors[0].forecast.chains.shape) for one in posteriors]
    require_shapes(shapes, [])
    return LongitudinalFit(fits, steps, header["waves"] == "list")


def _read_frame(arrays: Arrays, posterior: Posterior) -> SharedFrame | None:
    """Rebuild and validate the communities that a wave shares with others, if it is one."""
    if "frame/numbers" not in arrays:
        return None
    numbers, sizes, ties = frame = SharedFrame(**folder(arrays, "frame/"))
    shapes = [(numbers, (posterior.labels.max() + 1,)), (ties, (len(ties), 3))]
    require_shapes(shapes, [(numbers, len(sizes)), (ties[:, :2], len(sizes))])
    return frame


def fit_entries(fit: MultiresolutionFit) -> tuple[dict[str, Any], Arrays]:
    """Return the header and the arrays that store one network's fit."""
    header, arrays = network_entries(fit._network)
    posterior, notes = fit._posterior, fit._notes
    main, short = posterior.partitions
    is_implied = np.array_equal(main, implied_partitions(posterior.named, posterior.labels))
    folders = {
        "posterior/": posterior.draws,
        "snapshots/": with_blocks(posterior.snapshots, posterior.named),
        "raw/": with_blocks(posterior.raw, None if is_implied else main),
    }
    for prefix, entries in folders.items():
        arrays |= {prefix + name: values for name, values in entries.items()}
    views, packed = pack(posterior.forecast.views, arrays)
    arrays |= packed | {name: getattr(posterior, name) for name in _SUMMARIES}
    arrays |= {f"membership/{name}": getattr(posterior.membership, name) for name in CSR_PARTS}
    arrays["chain_of_view"] = posterior.forecast.chains
    if len(short):
        arrays["short_partitions"] = short
    if notes.uncut is not None:
        arrays["uncut"] = notes.uncut
    if notes.frame is not None:
        arrays |= {f"frame/{name}": values for name, values in notes.frame._asdict().items()}
    return header | {
        "written_by": __version__,
        "names": list(map(encode_name, notes.names)),
        "plan": asdict(fit._plan),
        "priors": asdict(fit.priors),
        "unconverged": notes.unconverged,
        "unreproducible": notes.unreproducible,
        "selection": notes.selection,
        "pooled": posterior.pooled,
        "aside": posterior.aside,
        "aligned": posterior.forecast.aligned,
        "views": views,
    }, arrays


def load_fit(path: PathLike) -> Any:
    """Open a fit that `save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : path
        The file.

    Returns
    -------
    MultiresolutionFit, JointFit or LongitudinalFit

    Raises
    ------
    ValueError
        If the file is truncated, is not a saved fit, or comes from a newer release.
    MemoryError
        If its arrays would not fit in memory. This error is a ValueError too.

    Examples
    --------
    >>> fit = nxm.multiresolution_fit(nx.karate_club_graph(), partition="club", seed=1)
    >>> fit.save("karate.npz")
    >>> nxm.load_fit("karate.npz").communities == fit.communities
    True
    """
    source = as_path("path", path)
    header, arrays = read_archive(source, "fit", FORMAT_VERSION)

    with reporting_damage(source):
        require_numbers(arrays)
        if "waves" in header:
            return _read_longitudinal_fit(header, arrays)
        if "networks" in header:
            return _read_joint_fit(header, arrays)
        return read_fit(header, arrays)


def _read_posterior(header: dict[str, Any], arrays: Arrays) -> Posterior:
    """Rebuild a `Posterior` from the arrays of format version 3 or later."""
    snapshots, raw = folder(arrays, "snapshots/"), folder(arrays, "raw/")
    named = snapshots.pop("block", None)
    main = raw.pop("block", implied_partitions(named, arrays["labels"]))
    views = unpack(header["views"], arrays)
    if header["version"] < _FIRST_WITH_INACTIVE_IN_VIEWS:
        views = [with_inactive_apart(view, "inactive" in snapshots) for view in views]
    summaries: dict[str, Any] = {name: arrays[name] for name in _SUMMARIES}
    return Posterior(
        draws=folder(arrays, "posterior/"),
        snapshots=snapshots,
        partitions=Partitions(main, arrays.get("short_partitions", no_partitions())),
        named=named,
        raw=raw,
        forecast=Forecast(views, arrays["chain_of_view"], header["aligned"]),
        membership=read_membership(arrays),
        aside=header["aside"],
        pooled=header["pooled"],
        **summaries,
    )


def read_fit(header: dict[str, Any], arrays: Arrays) -> MultiresolutionFit:
    """Rebuild and validate one network's fit, migrating it if its format is older."""
    network, priors = read_network_entries(header, arrays), Priors(**header["priors"])
    if header["version"] < _FIRST_OF_THIS_LAYOUT:
        header = upgraded_header(header, arrays)
        posterior = upgraded_posterior(header, arrays, network, priors)
    else:
        posterior = _read_posterior(header, arrays)
    if header["version"] < _FIRST_WITH_PARTED_PLAN:
        plan = upgraded_plan(header["plan"], len(posterior.kept))
    else:
        plan = Plan.restored(**header["plan"])
    check_posterior(posterior, plan, len(network))
    names = [decode_label(name) for name in header.get("names", [])]
    notes = Notes.restored(
        unconverged=header["unconverged"],
        unreproducible=header["unreproducible"],
        selection=[dict(row) for row in header["selection"]],
        uncut=arrays.get("uncut"),
        names=names,
        frame=_read_frame(arrays, posterior),
    )
    return MultiresolutionFit(network, plan, priors, posterior, notes)
