"""A schedule, as the balancing market takes it."""

from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Bools, Floats, Ints


def _nothing() -> Floats:
    return np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Traded:
    """The day-ahead result that a schedule was made from, summed over its intervals."""

    profit_eur: Floats
    """[plant]"""
    totals: dict[str, float]
    """By their columns in a study's table `days`."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """A row for each interval that was asked for. Without a network there are no lines or buses."""

    intervals: Ints
    """[row]: positions in `case.times`."""
    output_mw: Floats
    """[row, plant]"""
    committed: Bools
    """[row, plant]: available to bid."""
    forecast_mw: Floats
    """[row, kind, zone]: scaled to the share, after curtailment."""
    curtailed_mw: Floats
    """[row, kind, zone]"""
    scale: Floats
    """[row]: the factor on the case's wind and solar."""
    link_flow_mw: Floats
    """[row, link]: positive from `from_zone` to `to_zone`."""
    line_flow_mw: Floats
    """[row, line]"""
    injection_mw: Floats
    """[row, bus]: generation less load, with what DC links bring and take."""
    price_eur_mwh: Floats
    """[row, zone]: the marginal cost of load, to the cent; a mean over buses by their load.
    After a day-ahead market, that market's price."""
    dc_flow_mw: Floats = field(default_factory=_nothing)
    """[row, DC link]"""
    spilled_mw: Floats = field(default_factory=_nothing)
    """[row, zone]: must-run power that nothing could take."""
    reserve_short_mw: Floats = field(default_factory=_nothing)
    """[row, side, zone]: what the committed plants lack of the reserve that the settings ask."""
    most_mw: Floats = field(default_factory=_nothing)
    """[row, plant]: what is available, within a lake's water."""
    traded: Traded | None = None
