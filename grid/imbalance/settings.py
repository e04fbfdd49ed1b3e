"""The settings under `imbalance.`

The defaults are Germany's of 1 January to 15 April 2019, fitted and rounded.
The biases and the elasticity are left at 0.
"""

from pydantic import Field

from ...core.settings import Section

_POOLED = "over the pooled load"


def _share(default: float, description: str, low: float = 0.0) -> float:
    return Field(default=default, ge=low, le=10, description=description)


class ImbalanceSettings(Section):
    """From forecast errors to the operator's needs. Spreads are those of a quarter-hour's mean.

    Consumers' errors partly cancel, so a zone with a load of L has a pooled load of
    L / √(1 + L / 1 GW).
    """

    passed: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="The part of a day-ahead forecast error that intraday trading leaves.",
    )
    load_sigma: float = _share(0.06, f"Spread of the errors of load that come later, {_POOLED}.")
    wind_sigma: float = _share(0.01, "The same for wind, over its forecast.")
    solar_sigma: float = _share(0.025, "The same for solar, over its forecast.")
    ramp_sigma: float = _share(
        0.025, "Spread of the plants' misses, over the last hour's change of residual load."
    )
    bias: float = _share(0.0, f"Mean imbalance, {_POOLED}. Above 0 is short.", low=-10)
    memory_hours: float = Field(
        default=1.0, gt=0, le=1000, description="The time in which those errors fade to 37%."
    )
    all_day: float = Field(
        default=0.1, ge=0, le=1, description="The part of their variance that lasts all day."
    )
    volatility: float = Field(
        default=0.2,
        ge=0,
        le=1,
        description="Spread of the logarithm of their size from day to day. It gives heavy tails.",
    )
    neighbour_sigma: float = _share(
        0.08, f"Spread of the imbalance of neighbours outside the case, {_POOLED}. 0 is no netting."
    )
    neighbour_bias: float = _share(0.0, f"The mean of their imbalance, {_POOLED}.", low=-10)
    control_sigma: float = _share(
        0.007, f"Spread of what is activated about the netted imbalance, {_POOLED}."
    )
    swing_sigma: float = _share(0.013, f"Spread of the need within a quarter-hour, {_POOLED}.")
    manual_threshold: float = _share(
        0.1, f"The need, {_POOLED}, that must last for half an hour before manual reserve runs."
    )
    manual_share: float = _share(1.4, "The MW of manual reserve for each MW of need beyond that.")
    intraday_slope: float = _share(
        0.0,
        "Where the case has no intraday price: its move from the day-ahead price, over last week's "
        "mean, for a traded forecast error as large as the load.",
    )
    intraday_sigma: float = _share(0.0, "Spread of the rest of that move.")
    intraday_memory_hours: float = Field(
        default=3.0, gt=0, le=1000, description="The time in which that rest fades to 37%."
    )
    elasticity: float = Field(
        default=0.0,
        ge=0,
        le=2,
        description="By how many percent imbalances shrink when `penalty_ratio` grows by 1%.",
    )
    penalty_ratio: float = Field(
        default=1.0,
        gt=0,
        le=1000,
        description="What parties expect an imbalance to cost them, over what it cost in the fit.",
    )

    @property
    def size_factor(self) -> float:
        """The factor on every party's imbalance. It is below 1 when imbalances have become dear."""
        return float(self.penalty_ratio**-self.elasticity)
