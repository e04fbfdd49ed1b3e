"""Calibrate the reserve market on Germany's capacity prices of the 2020s, and score later days.

    python benchmarks/germany_2020s.py DATA OUT --fit-until DATE --score-from DATE --score-to DATE

DATA is a folder with the files that examples/germany-2020s/README.md lists. This runs three
commands as a user would. It leaves a backtest in OUT, beside the case and the calibration.
"""

import numpy as np
import pandas as pd
from real_prices import EXAMPLES, score

EXAMPLE = EXAMPLES / "germany-2020s"


def shape(scores: pd.DataFrame) -> pd.Series:
    """How one model's prices of one target miss, and how they move from day to day."""
    clock = scores["time"].dt.tz_convert("Europe/Berlin").dt.hour
    price = scores.groupby(["day", clock])["mean"].mean().unstack()
    logs, change = np.log1p(price.clip(lower=0)), price.diff().stack()
    ranked = np.sort(scores["mean"])
    return pd.Series(
        {
            "miss": (scores["mean"] - scores["observed"]).abs().mean(),
            "of real": scores["mean"].sum() / scores["observed"].sum(),
            "in 90%": scores["observed"].between(scores["p5"], scores["p95"]).mean(),
            "correlation": logs.corrwith(logs.shift()).mean(),
            "falls": (change < 0).mean(),
            "skewness": change.skew(),
            "top 5%": ranked[-len(ranked) // 20 :].sum() / ranked.sum(),
        }
    )


if __name__ == "__main__":
    reading = ["--map", EXAMPLE / "maps", "--pool-below", 200]
    given = score(__doc__, "Germany, the 2020s", reading, EXAMPLE / "volumes.toml")
    scores = pd.read_parquet(given.out / "scores.parquet")
    scores = scores[scores["target"].str.endswith("capacity_price")]
    real = scores[scores["model"] == "bare"].assign(
        model="real", mean=lambda rows: rows["observed"]
    )
    by_model = pd.concat([scores, real]).groupby(["target", "model"], observed=True)
    print(by_model[list(scores)].apply(shape).round(2).to_string())
