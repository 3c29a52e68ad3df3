"""Plots that several notebooks draw."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from popmodels.display.style import COLOURS, SKY

MOST_BARS = 120


def trajectories(
    ax: Axes, times: ArrayLike, sizes: ArrayLike, *, steps: bool = True, most: int = 50
) -> None:
    """Draw the first `most` rows of `sizes` as thin coloured lines, stepped or smooth."""
    times, rows = np.asarray(times), np.asarray(sizes)[:most]
    lines = [_staircase(times, row) if steps else np.column_stack([times, row]) for row in rows]
    few = len(lines) <= 12
    runs = LineCollection(
        lines, colors=COLOURS, linewidths=1.2 if few else 0.7, alpha=0.9 if few else 0.55
    )
    runs.set_gid("run")
    ax.add_collection(runs)
    # Legends avoid lines but not collections, so trace the bundle's edge with a hidden line.
    ax.plot(times, rows.max(axis=0), color="none", linestyle="-", visible=False)
    ax.update_datalim([(times[0], rows.min())])
    ax.autoscale_view()
    if steps and ax.get_yscale() == "linear":
        ax.yaxis.set_major_locator(_whole_ticks())


def bars(ax: Axes, edges: ArrayLike, heights: ArrayLike, label: str | None = None) -> None:
    """Draw bars over whole sizes. Each covers the sizes from its edge up to the next edge."""
    edges, heights = np.asarray(edges), np.asarray(heights)
    if heights.size <= 30:
        widths = np.diff(edges)
        ax.bar(edges[:-1] + (widths - 1) / 2, heights, 0.85 * widths, color=SKY, label=label)
    else:
        ax.stairs(heights, edges - 0.5, fill=True, color=SKY, linestyle="-", label=label)
    ax.xaxis.set_major_locator(_whole_ticks())


def histogram(
    ax: Axes,
    sizes: ArrayLike,
    pmf: Callable[[NDArray[np.int64]], ArrayLike] | None = None,
    *,
    label: str = "exact",
) -> None:
    """Draw the share of runs at each whole size, with the law `pmf` over it.

    A wide range is gathered into bars of several sizes each. Their height is the share per size,
    so it still compares with `pmf`. Zero, which means extinction, keeps a bar of its own.
    """
    sizes = np.asarray(sizes)
    low, high = max(int(sizes.min()) - 1, 0), int(sizes.max()) + 1
    width = 1 if high - low <= MOST_BARS else -(-(high - low) // (MOST_BARS // 2))
    edges = np.unique(np.r_[low, np.arange(max(low, 1), high + width + 1, width)])
    share = np.histogram(sizes, edges)[0] / sizes.size / np.diff(edges)
    bars(ax, edges, share, "simulated")
    if pmf is not None:
        middles = edges[:-1] + np.diff(edges) // 2
        size = 3.5 if len(middles) < 40 else 2
        ax.plot(middles, pmf(middles), "o", color="black", markersize=size, label=label)


def _whole_ticks() -> MaxNLocator:
    return MaxNLocator(nbins=7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _staircase(times: NDArray[np.float64], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
    """The corners of a step function, without the points at which nothing changes."""
    starts = np.r_[0, np.flatnonzero(np.diff(sizes)) + 1]
    x = np.repeat(np.r_[times[starts], times[-1]], 2)[1:-1]
    return np.column_stack([x, np.repeat(sizes[starts], 2)])
