"""Fuzz the readers of tables, dates, maps and exports: any input gives a result or one InputError.

pip install atheris
python scripts/fuzz_tables.py tables -max_total_time=60     # or dates, maps, exports
"""

import contextlib
import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import pandas as pd

with atheris.instrument_imports(include=["balmarket.core.tables", "balmarket.grid.importers"]):
    from balmarket.core.faults import InputError
    from balmarket.core.tables import read_table, table_from_frame
    from balmarket.grid.importers import ImportOptions, import_case
    from balmarket.grid.importers.maps.draft import draft_map

APART = b"\n====\n"
SERIES = "t,h,zone,kind,mw,eur\n" + "".join(
    f"2024-10-27 0{hour}:00,{hour + 1},DK{zone},up,1{hour},-2.5\n"
    for hour in range(3)
    for zone in (1, 2)
)
TIME = '[time]\ncolumn = "t"\ntimezone = "Europe/Rome"\n'
MAPS = [
    TIME + '[series]\nzone = "zone"\nload_mw = { column = "mw", unit = "GWh", factor = 2 }',
    TIME
    + 'number = "h"\nstep_minutes = 15\n[series]\nwhere = { zone = "DK1" }\nwind_mw = "m{zone}"',
    '[time]\nstart = "2024-01-01"\n[series]\nload_mw = ["mw", 1]\nimbalance_mw = "eur"',
    TIME + 'stamps = "end"\nforced_24_hours = true\n[series]\nzone = "zone"\nsolar_mw = "mw"',
    TIME + '[[reserves]]\nzone = "zone"\nproduct = { value = "a" }\ndirection = "kind"\n'
    'activated_mw = "mw"\nenergy_price_eur_mwh = "eur"',
    TIME + '[fuel_prices]\nfuel = "zone"\nprice_eur_gj = "mw"',
    'optional = true\n[plants]\nname = ["zone", "h"]\ntechnology = "kind"\np_max_mw = "mw"',
]
EXPORTS = Path(__file__).parents[1] / "tests" / "grid" / "importers" / "exports"
SEEDS = {
    "tables": [
        SERIES,
        'sep=;\nTitle\n\nZeit;"Last [GW]";x\n;MW;%\n1.2.2024 00:00;1.234,5;(5)\nTotal;3;\n',
        ",Solar,Solar\n,Actual,Used\n2024-01-01 00:00+01:00,1e3,250 kW\n",
    ],
    "dates": [
        "2024-03-31T01:00:00+01:00\n2024-03-31T03:00:00+02:00",
        "26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET)\n26/10/2025 03:00:00",
        "Mon, 14-Mar-2024 6:00 PM Europe/Rome\n",
        "27.10.2024 01:00\n27.10.2024 02:00\n27.10.2024 02:00\n27.10.2024 03:00\n27.10.24 24:00",
        "45000,5\n45001",
        "1700000000\n1700003600000",
    ],
    "maps": [text + APART.decode() + SERIES for text in MAPS],
    "exports": [file.read_text("utf-8") for file in sorted(EXPORTS.rglob("*.csv"))],
}
ODD_WORDS = ["", "0", "-1", "25", "1e308", "1e11", "inf", "nan", "n/e", "true", "[]", "*", '""']
ODD_WORDS += ["1900", "2200", "9999", "03", "31", "UTC", "{zone}", "Asia/Kolkata", "²", "٣"]


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Change whole words and lines too, since most changes of a byte only break the syntax."""
    draw, text = random.Random(seed), data.decode(errors="replace")
    words, lines = re.split(r"(\w+)", text), text.split("\n")
    way = draw.randrange(5)
    if way == 0 or len(words) < 2:
        return atheris.Mutate(data, most)
    if way == 1:
        lines[draw.randrange(len(lines))] = draw.choice(["", *lines])
        return "\n".join(lines).encode()[:most]
    words[draw.randrange(1, len(words), 2)] = draw.choice(draw.choice([ODD_WORDS, words[1::2]]))
    return "".join(words).encode()[:most]


def tables(data: bytes, folder: Path) -> None:
    (file := folder / "x.csv").write_bytes(data)
    table = read_table(file)
    for header in table.headers[:6]:
        for read in (table.text, table.times, lambda name: table.numbers(name, "MW", blank=0)):
            with contextlib.suppress(InputError):
                read(header)
    draft_map(file)


def dates(data: bytes, folder: Path) -> None:
    cells = pd.DataFrame({"time": data.decode(errors="replace").split("\n")})
    table_from_frame(cells, "x").times("time", "Europe/Rome" if len(data) % 2 else None)


def maps(data: bytes, folder: Path) -> None:
    text, _, table = data.partition(APART)
    (folder / "m.toml").write_bytes(text)
    (folder / "x.csv").write_bytes(table)
    import_case(folder / "x.csv", folder / "case", ImportOptions(maps=(folder / "m.toml",)))


def exports(data: bytes, folder: Path) -> None:
    (folder / "onshore-afrr.csv").write_bytes(data)
    import_case(folder / "onshore-afrr.csv", folder / "case")


def read(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(InputError):
        TARGET(data, Path(folder))


if __name__ == "__main__":
    name = sys.argv.pop(1)
    TARGET = {target.__name__: target for target in (tables, dates, maps, exports)}[name]
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as corpus:
        for number, text in enumerate(SEEDS[name]):
            Path(corpus, str(number)).write_bytes(text.encode())
        atheris.Setup([*sys.argv, "-timeout=60", corpus], read, custom_mutator=mutate)
        atheris.Fuzz()
