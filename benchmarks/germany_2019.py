"""Calibrate the reserve market on Germany's real prices, and score the days that follow.

    python benchmarks/germany_2019.py DATA OUT --fit-until DATE --score-from DATE --score-to DATE

DATA is a folder with the files that examples/germany-2019/README.md lists. This runs three
commands as a user would. It leaves a backtest in OUT, beside the case and the calibration.
"""

from real_prices import EXAMPLES, score

EXAMPLE = EXAMPLES / "germany-2019"

if __name__ == "__main__":
    score(
        __doc__, "Germany, 2019", ["--step", 15, "--map", EXAMPLE / "maps"], EXAMPLE / "rules.toml"
    )
