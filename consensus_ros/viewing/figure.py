"""One figure of a run, sized for the width of a page."""

import math
import textwrap
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from consensus_ros.evaluation.result import Result
from consensus_ros.graphs import Digraph
from consensus_ros.laws import Goal
from consensus_ros.numerics.arrays import Array
from consensus_ros.spaces import RobotSpace
from consensus_ros.spaces.formations import deviations

MAX_NAMED = 10
"""Up to this many robots have a colour and a name each."""
MAX_LINES = 150
"""Past this many robots, a band stands for their lines."""
MAX_NAMED_LINKS = 12
MAX_ROWS = 128
_INK = "#1f4e79"
_ACCENT = "#c23b22"
_SUCCESS = "#1a7f37"
STYLE: Any = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",
}


@mpl.rc_context(STYLE)
def save_figure(result: Result, path: str | Path) -> None:
    """The file's suffix gives the format."""
    draw(result).savefig(path, dpi=200)


@mpl.rc_context(STYLE)
def draw(result: Result) -> Figure:
    """The error, the angles to the mean, the command sizes and the links, over one time axis.

    Robots that have positions get a panel of their tracks below those.
    """
    has_tracks = result.positions is not None
    figure = Figure(figsize=(7.0, 10.0 if has_tracks else 7.0), layout="constrained")
    grid = figure.add_gridspec(4 + has_tracks, height_ratios=[1, 1, 1, 1, 2][: 4 + has_tracks])
    error = figure.add_subplot(grid[0])
    angles, commands, links = (figure.add_subplot(grid[row], sharex=error) for row in (1, 2, 3))
    for axes in (error, angles, commands):
        axes.tick_params(labelbottom=False)
    figure.suptitle(textwrap.fill(result.headline, 100))
    links.set_xlabel("time (s)")
    if not len(result.times):
        return figure
    _error(error, result)
    _robots(angles, result, np.degrees(angles_to_mean(result)), _angle_label(result))
    unit = "rad/s" if isinstance(result.scenario.space, RobotSpace) else "1/s"
    _robots(commands, result, result.speeds, f"command ({unit})")
    if not result.speeds.any():
        _note(commands, "none, or none recorded")
    _links(links, result)
    _failures(error, result)
    if result.positions is not None:
        _tracks(figure.add_subplot(grid[4]), result, result.positions)
    handles = [artist for artist in [*angles.lines, *angles.collections] if artist.get_gid()]
    labels = [f" {artist.get_gid()}" for artist in handles]  # a leading underscore would hide one
    add_legend(figure, handles, labels)
    links.set_xlim(result.times[0], max(result.times[-1], result.times[0] + 1e-3))
    figure.align_ylabels()
    return figure


def add_legend(figure: Figure, handles: list[Any], labels: list[str]) -> None:
    """Below the panels. Matplotlib 3.6 cannot make room for that by itself."""
    columns = _columns(labels)
    figure.legend(handles, labels, loc="lower center", ncols=columns)
    inches = 0.084 + 0.168 * math.ceil(len(labels) / columns)
    room = min(inches / figure.get_figheight(), 0.5)
    figure.set_layout_engine("constrained", rect=(0, room, 1, 1 - room))


def angles_to_mean(result: Result) -> Array:
    """(samples, robots), to the mean of the live robots; NaN where the error is unknown.

    The mean of a swarm that balances can flip, so the one that it began with stands in. With a
    formation or a reference, each angle is to that robot's place.
    """
    space = result.scenario.space
    manifold = result.scenario.space.manifold
    angles = np.full(result.alive.shape, np.nan)
    mean = None
    for sample in np.flatnonzero(~np.isnan(result.errors)):
        alive = result.alive[sample]
        offsets = result.formations[sample] if result.formations else None
        aim = result.references[sample] if result.references else None
        if isinstance(space, RobotSpace) and not (offsets is None and aim is None):
            offsets = None if offsets is None else offsets[alive]
            angles[sample, alive] = deviations(space, result.states[sample][alive], offsets, aim)
            continue
        points = space.points(result.states[sample])
        if mean is None or result.goals[sample] is Goal.SYNCHRONIZE:
            mean = manifold.project(points[alive].mean(axis=0))
        angles[sample] = manifold.angle(points, mean)
    return angles


def _angle_label(result: Result) -> str:
    if any(value is not None for value in result.formations + result.references):
        return "angle from its place (°)"
    return f"angle to the {'mean' if Goal.SYNCHRONIZE in result.goals else 'first mean'} (°)"


def _error(axes: Axes, result: Result) -> None:
    tolerance = result.scenario.tolerance
    axes.set_yscale("log")
    axes.axhline(tolerance, color="0.4", linestyle="--", linewidth=0.7, label="tolerance")
    axes.plot(result.times, np.maximum(result.errors, 1e-16), color=_INK)
    if result.time is not None:
        axes.plot(result.time, tolerance, "o", color=_SUCCESS, markersize=4, label="reached")
    if np.isnan(result.errors).all():
        _note(axes, "unknown: the robots' attitudes are in no common frame")
    changes = [0, *np.flatnonzero(np.diff(result.goals)) + 1]
    label = "error (rad)" if result.scenario.goal is Goal.SYNCHRONIZE else "balance error"
    axes.set_ylabel("error of the goal" if changes[1:] else label)
    for sample in changes if changes[1:] else []:
        time = result.times[sample]
        place = axes.get_xaxis_transform()
        axes.axvline(time, color="0.4", linewidth=0.7)
        axes.text(time, 0.04, f" {result.goals[sample]}", color="0.4", transform=place)
    axes.grid(axis="y", color="0.92")


def _failures(axes: Axes, result: Result) -> None:
    some: Any = ~result.alive.all(axis=1)
    if some.any():
        shade: Any = {"color": _ACCENT, "alpha": 0.08, "linewidth": 0, "label": "a robot is down"}
        axes.fill_between(result.times, 0, 1, some, transform=axes.get_xaxis_transform(), **shade)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, borderaxespad=0)


def _robots(axes: Axes, result: Result, values: Array, label: str) -> None:
    """An artist's gid is its entry in the legend."""
    times = result.times
    names = result.scenario.robots
    shown = np.ma.masked_invalid(np.where(result.alive, values, np.nan))
    if len(names) <= MAX_NAMED:
        for name, column in zip(names, shown.T, strict=True):
            axes.plot(times, column, gid=name)
    else:
        if len(names) <= MAX_LINES:
            lines = axes.plot(times, shown, color=_INK, linewidth=0.4, alpha=0.35, rasterized=True)
            lines[0].set_gid(f"each of {len(names)} robots")
        else:
            band = axes.fill_between(times, shown.min(1), shown.max(1), color=_INK, alpha=0.25)
            band.set(gid=f"the range of {len(names)} robots", linewidth=0)
        axes.plot(times, np.ma.median(shown, axis=1), color=_ACCENT, gid="their median")
    axes.set_ylim(bottom=0)
    axes.set_ylabel(label)


def _links(axes: Axes, result: Result) -> None:
    """A row for each link; or, if they are too many, for each receiver."""
    graphs = list(dict.fromkeys(result.links))
    union = Digraph.union(graphs)
    names = result.scenario.robots
    two_way = all(graph.two_way.all() for graph in graphs)
    links = np.flatnonzero((union.senders < union.receivers) | (not two_way))
    senders = union.senders[links]
    receivers = union.receivers[links]
    samples = zip(result.links, result.alive, strict=True)
    on = (graph.keys[graph.between(alive)] for graph, alive in samples)
    axes.set_ylabel("links that are on")
    if not len(links):
        axes.set_yticks([])
        _note(axes, "none, or none recorded")
    elif len(links) > MAX_ROWS:
        rows = min(len(names), MAX_ROWS)
        bins = np.arange(len(names)) * rows // len(names)
        counts = [np.bincount(bins[keys // len(names)], minlength=rows) for keys in on]
        mesh = _timeline(axes, result.times, counts / np.bincount(bins), len(names))
        bar = axes.inset_axes((1.01, 0, 0.015, 1))
        axes.figure.colorbar(mesh, bar, label="links into it", ticks=MaxNLocator(4, integer=True))
        axes.set_ylabel("receiving robot")
    else:
        _timeline(axes, result.times, np.array([np.isin(union.keys[links], k) for k in on]))
        arrow = " ↔ " if two_way else " → "
        named = np.arange(0, len(links), math.ceil(len(links) / MAX_NAMED_LINKS))
        labels = [_short(names[senders[k]]) + arrow + _short(names[receivers[k]]) for k in named]
        axes.set_yticks(named, labels, fontsize=6)
        between = np.arange(len(links)) + 0.5
        ends = result.times[[0, -1]]
        axes.hlines(between, *ends, color="white", linewidth=min(8 / len(links), 1))


def _tracks(axes: Axes, result: Result, positions: Array) -> None:
    """Seen from above, from a ring to a dot. A robot that ended out of work has a cross."""
    count = positions.shape[1]
    lines = positions[:, :, :2].copy()
    box = result.scenario.periodic_box
    if box:  # no line is drawn across the box, from one wall to the other
        lines[1:][(np.abs(np.diff(lines, axis=0)) > box / 2).any(axis=2)] = np.nan
    is_few = count <= MAX_NAMED
    colours = [f"C{robot}" if is_few else _INK for robot in range(count)]
    style: Any = {"linewidth": 1.0} if is_few else {"linewidth": 0.4, "rasterized": True}
    for robot in range(min(count, MAX_LINES)):
        axes.plot(*lines[:, robot].T, color=colours[robot], **style)
    size = 16 if count <= MAX_LINES else 2
    (x, y), (last_x, last_y) = positions[0, :, :2].T, positions[-1, :, :2].T
    if count <= MAX_LINES:
        axes.scatter(x, y, size, facecolors="white", edgecolors=colours, zorder=3)
    axes.scatter(last_x, last_y, size, colours, zorder=3)
    is_out = ~result.alive[-1] | np.isin(result.scenario.robots, list(result.stopped))
    axes.scatter(last_x[is_out], last_y[is_out], 3 * size, _ACCENT, marker="x", zorder=4)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title("tracks, from ○ to ●", loc="left")


def _timeline(axes: Axes, times: Array, cells: Array, height: int = 0) -> QuadMesh:
    """cells: (samples, rows), from the top down."""
    edges = np.linspace(0, height or cells.shape[1], cells.shape[1] + 1) - 0.5
    shades = LinearSegmentedColormap.from_list("links", ["white", _INK])
    options: Any = {"cmap": shades, "rasterized": True, "vmin": 0, "vmax": max(cells.max(), 1)}
    axes.set_ylim(edges[-1], edges[0])
    return axes.pcolormesh(np.append(times, times[-1]), edges, cells.T.astype(float), **options)


def _short(name: str) -> str:
    name = name.removeprefix("robot_")
    return name if len(name) <= 10 else f"{name[:4]}…{name[-5:]}"


def _columns(labels: list[str]) -> int:
    """As many as fit the width of the figure."""
    return max(min(len(labels), 100 // (5 + max(map(len, labels)))), 1)


def _note(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.7, text, ha="center", color="0.4", transform=axes.transAxes)
