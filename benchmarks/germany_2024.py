"""Calibrate on Germany's energy and imbalance prices of 2024, and score the days that follow.

    python benchmarks/germany_2024.py DATA OUT --fit-until DATE --score-from DATE --score-to DATE

DATA is a folder with the files that examples/germany-2020s/README.md lists. Its energy prices end
in September. This runs three commands as a user would, by quarter-hour.
"""

from real_prices import EXAMPLES, score

EXAMPLE = EXAMPLES / "germany-2020s"
FILES = (
    *("capacity-prices.csv", "day-ahead.csv", "fuels.csv", "smard-load.csv", "*.xlsx"),
    *("2024/afrr-activated-*.csv", "2024/afrr-energy-prices.csv", "2024/rebap-2024.csv"),
)

if __name__ == "__main__":
    reading = ["--map", EXAMPLE / "maps", "--pool-below", 200, "--step", 15]
    reading += ["--from", "2024-01-01", "--to", "2024-09-30"]
    score(__doc__, "Germany, 2024", reading, EXAMPLE / "volumes.toml", FILES)
