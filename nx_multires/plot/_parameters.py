"""Figures of block parameters and of the chains."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from scipy.ndimage import gaussian_filter

from nx_multires._arrays import Floats
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires._support.arguments import finite_number, one_of
from nx_multires.plot._key import add_legend_below
from nx_multires.plot._lettering import Lettering
from nx_multires.plot._style import (
    COLOURS,
    MARKERS,
    PALE_GREY,
    PLAIN,
    block_label,
    chosen_blocks,
    many_axes,
    one_axes,
    plain_legend,
    plain_log_ticks,
)

_MOST_REGIONS = 7
_MOST_PANELS, _MOST_NAMED_POINTS = 12, 24
_MOST_TRACED_BLOCKS = 6


def density_region(points: Floats, probability: float) -> tuple[Floats, Floats, Floats, float]:
    """A grid, a smoothed density of (draw, 2) points on it, and the level that holds their share.

    Smoothing is done on whitened points, so that a narrow ridge stays narrow.
    """
    centre = np.median(points, axis=0)
    root = np.linalg.cholesky(np.cov(points.T, bias=True) + 1e-12 * np.eye(2))
    white = np.linalg.solve(root, (points - centre).T)
    edges = np.linspace(-7, 7, 141)
    counts = np.histogram2d(white[0], white[1], [edges, edges])[0]
    density = gaussian_filter(counts, 12 * len(points) ** (-1 / 6), mode="constant")
    cells = np.clip(np.digitize(white, edges) - 1, 0, len(counts) - 1)
    middles = (edges[1:] + edges[:-1]) / 2
    grid = np.stack(np.meshgrid(middles, middles, indexing="ij"), axis=-1) @ root.T + centre
    return grid[..., 0], grid[..., 1], density, np.quantile(density[tuple(cells)], 1 - probability)


def _draw_region(ax: Axes, points: Floats, probability: float, style: str, **mark: Any) -> Floats:
    """Draw a mean and its region, and return the region's lowest and highest corner."""
    *surface, level = density_region(points, probability)
    lines = [np.asarray(line) for line in contour_generator(*surface).lines(level)]
    for line in lines:
        ax.plot(*line.T, color=mark["color"], ls=style, lw=1.2)
    ax.plot(*points.mean(axis=0), ls="", mec="white", ms=8, zorder=4, **mark)
    outline = np.vstack([points.mean(axis=0), *lines])
    return np.array([outline.min(axis=0), outline.max(axis=0)])


def _draw_mu(ax: Axes, fit: MultiresolutionFit, probability: float) -> Floats:
    mu = fit._posterior.flat("mu")
    return _draw_region(ax, mu, probability, "--", color="black", marker="X", label="mu")


def _window(corners: Floats, means: Floats) -> dict[str, Any]:
    """Limits around every mean and most regions. One much wider than the rest runs off the edge."""
    slack = 0.9 * np.quantile(np.ptp(corners, axis=1), 0.5, axis=0, method="lower")
    low = np.maximum(corners[:, 0].min(axis=0), means.min(axis=0) - slack)
    high = np.minimum(corners[:, 1].max(axis=0), means.max(axis=0) + slack)
    margin = 0.05 * (high - low) + 1e-6
    return dict(zip(("xlim", "ylim"), np.transpose([low - margin, high + margin]), strict=True))


def _block_draws(fit: MultiresolutionFit, blocks: list[int]) -> Floats:
    """(block, draw, 2) values of beta and log sigma."""
    if not fit.sigma.any():
        raise ValueError("This fit's blocks have no sigma to draw. See fit.summary() for beta.")
    beta, sigma = (fit._posterior.leading(name)[:, blocks].T for name in ("beta", "sigma"))
    return np.stack([beta, np.log(sigma)], axis=-1)


def _block_style(fit: MultiresolutionFit, block: int) -> dict[str, Any]:
    number = fit._numbers[block]
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def _draw_means(ax: Axes, fit: MultiresolutionFit, blocks: list[int], means: Floats) -> None:
    sizes = fit._counts.sizes[blocks]
    density = fit._densities[0, blocks]
    shown = np.where(density > 0, density, np.nan)
    areas = 4 + 120 * sizes / sizes.max() / max(1, len(blocks) / 100) ** 0.5
    dots = ax.scatter(
        means[:, 0],
        means[:, 1],
        s=areas,
        c=shown,
        cmap=colormaps["viridis"].with_extremes(bad=PALE_GREY),
        norm=LogNorm(min(np.nanmin(shown, initial=1), 0.5), 1),
        plotnonfinite=True,
        alpha=0.7,
        lw=0,
    )
    bar = ax.figure.colorbar(dots, ax=ax, label="block density", format="%g")
    bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    bar.minorticks_off()
    if len(blocks) <= _MOST_NAMED_POINTS:
        lettering = Lettering(ax, means)
        for block, point, area in zip(blocks, means, areas, strict=True):
            lettering.add(block_label(fit, block), point, np.sqrt(area) / 2)


def block_parameters(
    fit: MultiresolutionFit,
    ax: Axes | None = None,
    *,
    blocks: Iterable[int] | None = None,
    hdi_prob: float = 0.95,
) -> Axes:
    """Draw blocks' (beta, log sigma) with highest-density regions, against those of mu.

    More than seven blocks are drawn as points, with area for size and colour for density.
    `block_panels` gives each block a panel of its own.
    """
    chosen = chosen_blocks(fit, blocks, len(check_fit(fit).beta))
    probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
    draws, ax = _block_draws(fit, chosen), one_axes(ax, (6, 4.5))
    means, earlier = draws.mean(axis=1), ax.dataLim.frozen()
    corners: list[Floats] = []
    if few := len(chosen) <= _MOST_REGIONS:
        for block, points in zip(chosen, draws, strict=True):
            look = _block_style(fit, block) | {"label": f"block {block_label(fit, block)}"}
            corners.append(_draw_region(ax, points, probability, "-", **look))
    else:
        _draw_means(ax, fit, chosen, means)
        corners.append(np.array([means.min(axis=0), means.max(axis=0)]))
    corners.append(_draw_mu(ax, fit, probability))
    # Fixed limits would hide what is drawn later, or on shared axes.
    window = _window(np.array(corners), np.vstack([means, fit.mu]))
    ax.dataLim.set(earlier)
    ax.update_datalim(np.transpose(list(window.values())))
    ax.autoscale_view()
    title = f"Means and {probability:.0%} regions"
    title = title if few else f"Block means, and the {probability:.0%} region of mu"
    ax.set(xlabel="beta", ylabel="log sigma", title=title)
    add_legend_below([ax], list(zip(*ax.get_legend_handles_labels(), strict=True)))
    return ax


def block_panels(
    fit: MultiresolutionFit,
    axes: Sequence[Axes] | None = None,
    *,
    blocks: Iterable[int] | None = None,
    hdi_prob: float = 0.95,
) -> list[Axes]:
    """Draw (beta, log sigma) in a panel for each of `blocks`, by default the twelve largest.

    Each has the block's mean and highest-density region, and dashed those of mu, on shared limits.
    """
    chosen = chosen_blocks(fit, blocks, _MOST_PANELS)
    probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
    draws, columns = _block_draws(fit, chosen), 3 if len(chosen) in (5, 6, 9) else 4
    panels, corners = many_axes(axes, len(chosen), columns, (2.7, 2.5)), []
    for ax, block, points in zip(panels, chosen, draws, strict=True):
        corners.append(_draw_region(ax, points, probability, "-", **_block_style(fit, block)))
        of_mu = _draw_mu(ax, fit, probability)
        ax.set_title(f"Block {block_label(fit, block)}", size="medium", **PLAIN)
    window = _window(np.array([*corners, of_mu]), np.vstack([draws.mean(axis=1), fit.mu]))
    for index, ax in enumerate(panels):
        ax.set(**window)
        if axes is not None or index % columns == 0:
            ax.set_ylabel("log sigma")
        if axes is not None or index >= len(panels) - columns:
            ax.set_xlabel("beta")
    mu = Line2D([], [], color="black", ls="--", marker="X", mec="white", ms=8, lw=1.2)
    plain_legend(panels[0], [mu], [f"mu, {probability:.0%}"], fontsize="small")
    return panels


def density_against_size(fit: MultiresolutionFit, ax: Axes | None = None) -> Axes:
    """Draw each block's density against its size on log scales, with the least-squares line."""
    labels, ax = check_fit(fit)._posterior.labels, one_axes(ax)
    density = fit._densities[0].copy()
    density[labels[fit._posterior.is_aside()]] = 0
    sizes, density = np.bincount(labels)[density > 0], density[density > 0]
    ax.scatter(sizes, density, s=30 if len(sizes) < 100 else 16, color=COLOURS[0], alpha=0.6, lw=0)
    if len(np.unique(sizes)) > 1:
        slope, intercept = np.polyfit(np.log10(sizes), np.log10(density), 1)
        ends = np.array([sizes.min(), sizes.max()], float)
        label = (
            f"log10 density = {intercept:.2f} {'-+'[int(slope >= 0)]} {abs(slope):.2f} log10 size"
        )
        ax.plot(ends, 10**intercept * ends**slope, color=COLOURS[5], label=label)
        ax.legend(frameon=False)
    if len(sizes):
        ax.set(xscale="log", yscale="log")
        plain_log_ticks(ax.xaxis)
        plain_log_ticks(ax.yaxis)
    ax.set(xlabel="block size", ylabel="block density")
    return ax


def _series(fit: MultiresolutionFit, name: str) -> dict[str, Floats]:
    draws = fit._posterior.draws[name]
    if draws.ndim == 2:
        return {name: draws}
    if name == "mu":
        return {"mu_1": draws[..., 0], "mu_2": draws[..., 1]}
    if name == "cov":
        return {f"cov[{i}, {j}]": draws[..., i, j] for i, j in ((0, 0), (0, 1), (1, 1))}
    blocks = chosen_blocks(fit, None, _MOST_TRACED_BLOCKS)
    return {f"{name}[{block_label(fit, block, 12)}]": draws[..., block] for block in blocks}


def traces(
    fit: MultiresolutionFit,
    axes: Sequence[Axes] | None = None,
    *,
    names: Iterable[str] = ("log_likelihood", "mu"),
) -> list[Axes]:
    """Draw each chain's draws in turn, a panel per quantity.

    `names` may hold "log_likelihood", "mu", "cov", "beta", "sigma" and "pi". The last three are
    drawn for the six largest blocks.
    """
    known = [
        name
        for name, draws in check_fit(fit)._posterior.draws.items()
        if name in {"mu", "cov", "beta", "sigma", "pi"} or draws.ndim == 2
    ]
    series: dict[str, Floats] = {}
    for name in [names] if isinstance(names, str) else names:
        series |= _series(fit, one_of("Each of names", name, known))
    if not series:
        raise ValueError(f"names is empty. Choose from {known}.")
    panels = many_axes(axes, len(series), 1 if len(series) <= 4 else 2, (6, 1.8))
    for ax, (label, chains) in zip(panels, series.items(), strict=True):
        for chain, values in enumerate(chains):
            ax.plot(values, color=COLOURS[chain % len(COLOURS)], lw=0.5, alpha=0.8)
        ax.set_ylabel(label, **PLAIN)
        ax.set_xmargin(0)
    panels[-1].set_xlabel("draw (a colour per chain)")
    return panels
