"""What the widgets of `viser_page` are told. It needs no viser."""

from typing import NamedTuple

from consensus_ros.numerics.arrays import Array


class Setting(NamedTuple):
    """What the page is told once."""

    host: str
    port: int
    names: tuple[str, ...]
    labels: list[str]
    positions: Array
    caption: str
    tolerance: float
    loss: float
    simulated: bool
    balances: bool
    has_leaders: bool


class Picture(NamedTuple):
    """What the page is told each time that it asks."""

    time: float
    error: float
    goal: str
    status: str
    attitudes: Array
    conditions: list[str]
    causes: list[str]
    reached: bool
    reference: Array | None
    arrows: Array
