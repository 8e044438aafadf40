"""The figure of a sweep: time and success against what was varied."""

import math
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from consensus_ros.numerics.arrays import Array
from consensus_ros.simulation.sweeps import Case, Sweep, label_of, plain
from consensus_ros.viewing.figure import STYLE, add_legend

_WIDE = 16  # values whose largest is this many times their least get a logarithmic axis
_NUDGE = 0.06  # between the marks of one named value, so that none hides another


@mpl.rc_context(STYLE)
def save_sweep_figure(sweep: Sweep, path: str | Path) -> None:
    """The file's suffix gives the format."""
    draw_sweep(sweep).savefig(path, dpi=200)


@mpl.rc_context({**STYLE, "text.parse_math": False})
def draw_sweep(sweep: Sweep) -> Figure:
    """The last key with numbers for values is on the x axis. Each of the rest's cases is a line."""
    figure = Figure(figsize=(7.0, 3.6), layout="constrained")
    times, successes = figure.subplots(1, 2, sharex=True)
    cases = sweep.finished
    numeric = [key for key in sweep.keys if all(_number(c.values[key]) is not None for c in cases)]
    varying = [key for key in numeric if len({_number(case.values[key]) for case in cases}) > 1]
    across = (varying or [key for key in sweep.keys if key not in numeric] or sweep.keys or [""])[
        -1
    ]
    names = list(dict.fromkeys(_name(case, across) for case in cases))
    lines: dict[str, list[Case]] = {}
    for case in cases:
        others = {key: value for key, value in case.values.items() if key != across}
        lines.setdefault(label_of(others), []).append(case)
    for place, (label, members) in enumerate(lines.items()):
        if across in numeric:
            x = np.array([_number(case.values[across]) for case in members])
        else:
            x = np.array([names.index(_name(case, across)) for case in members], dtype=float)
            x += _NUDGE * (place - (len(lines) - 1) / 2)
        members = [members[k] for k in np.argsort(x)]
        style = {"label": label, "color": f"C{place}", "fmt": "o-" if across in numeric else "o"}
        _line((times, successes), np.sort(x), members, style)
    _label_x(times, names, across in numeric)
    times.set(xlabel=across, ylabel="median time to the goal (s)", ylim=(0, None))
    successes.set(xlabel=across, ylabel="trials that reached it (%)", ylim=(-3, 103))
    if len(lines) > 1:
        add_legend(figure, *successes.get_legend_handles_labels())
    hollow = " A hollow mark has a capped gain." * any(case.capped for case in cases)
    figure.suptitle(f"Up to {sweep.count} seeds each, with 95% confidence intervals.{hollow}")
    return figure


def _line(panels: tuple[Axes, Axes], x: Array, cases: list[Case], style: dict[str, Any]) -> None:
    """A median that never came is left out, and an interval with no end goes to the duration."""
    medians = [[case.trials.median_time, *case.trials.median_interval()] for case in cases]
    rates = [[case.trials.success_rate, *case.trials.success_interval()] for case in cases]
    durations = np.array([[math.nan, c.scenario.duration, c.scenario.duration] for c in cases])
    figures = np.where(np.isfinite(medians), medians, durations), 100 * np.array(rates)
    is_capped = np.array([bool(case.capped) for case in cases])
    for axes, values in zip(panels, figures, strict=True):
        middle, low, high = values.T
        errors = np.abs([middle - low, high - middle])
        axes.errorbar(x, middle, errors, ms=4, **style)
        hollow: Any = {"color": style["color"], "mfc": "white", "ms": 4, "zorder": 3}
        axes.plot(x[is_capped], middle[is_capped], "o", **hollow)


def _label_x(axes: Axes, names: list[str], is_numeric: bool) -> None:
    if not is_numeric:
        axes.set_xticks(range(len(names)), names)
        axes.set_xlim(-0.5, len(names) - 0.5)
        return
    values = list(map(float, names))
    if 0 < _WIDE * min(values) <= max(values):
        axes.set_xscale("log")
        axes.minorticks_off()
    if len(values) <= 8:
        axes.set_xticks(values, names)


def _name(case: Case, key: str) -> str:
    return str(plain(case.values.get(key, "")))


def _number(value: object) -> float | None:
    try:
        return float(str(plain(value)))
    except ValueError:
        return None
