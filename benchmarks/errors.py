"""CPU time to draw the errors of one replication of the Italian study."""

import time

from balmarket.grid.case.folder import load_case
from balmarket.grid.forecast_errors.draw import draw_errors
from balmarket.grid.forecast_errors.request import ErrorRequest
from balmarket.grid.forecast_errors.settings import ErrorSettings


def cpu_seconds(case, settings, intervals, samples, persistent=False, by_site=False, repeats=1):
    start = time.process_time()
    for _ in range(repeats):
        what = (case, settings, (0, "bench", 0), intervals, samples, persistent)
        for _errors in draw_errors(ErrorRequest(*what, by_site=by_site)):
            pass
    return (time.process_time() - start) / repeats


def main():
    case = load_case("italy")
    day = case.days[0]
    plain = ErrorSettings(spatial=0.3)
    lasting = ErrorSettings(spatial=0.3, temporal=0.98)
    student = ErrorSettings(spatial=0.3, model="student")
    cpu_seconds(case, plain, [48], 1)  # compile
    rows = [
        ("Gaussian, 4000 days", 2, cpu_seconds(case, plain, day, 4000)),
        ("lasting in time", 2, cpu_seconds(case, lasting, day, 4000, persistent=True)),
        ("Student", 2, cpu_seconds(case, student, day, 4000)),
        ("by site", 4, cpu_seconds(case, plain, day, 4000, by_site=True)),
        ("one interval, 256 samples", 0.005, cpu_seconds(case, plain, [48], 256, repeats=50)),
    ]
    print(f"{f'errors of {len(case.all_sites)} sites':<28}{'target, s':>10}{'result, s':>11}")
    for name, target, seconds in rows:
        print(f"{name:<28}{target:>10g}{seconds:>11.3g}")


if __name__ == "__main__":
    main()
