"""Prints a measure beside its target, as a row of a Markdown table."""

import math


def row(name: str, value: float, least: float = -math.inf, most: float = math.inf) -> None:
    target = f"≥ {least:g}" if least > -math.inf else f"≤ {most:g}" if most < math.inf else ""
    verdict = "" if least <= value <= most else ", MISSED"
    print(f"| {name} | {float(format(value, '.3g')):,g} | {target}{verdict} |", flush=True)
