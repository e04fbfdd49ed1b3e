"""Write docs/settings.md from the settings' own descriptions. A test keeps the two in step."""

import json
from fnmatch import fnmatch
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import PydanticUndefined, to_jsonable_python

from balmarket.batch.config.settings import StudySettings
from balmarket.batch.studies.backtest.settings import BacktestSettings
from balmarket.batch.studies.battery.study import BatteryStudySettings
from balmarket.batch.studies.day_ahead.study import DayAheadStudySettings
from balmarket.batch.studies.forecast.settings import ForecastSettings
from balmarket.batch.studies.outlook.study import OutlookStudySettings
from balmarket.batch.studies.reproduce.study import ReproduceSettings
from balmarket.batch.studies.sensitivity.factors import SensitivitySettings
from balmarket.batch.studies.smart.study import SmartStudySettings
from balmarket.grid.forecast_errors.settings import ZoneErrors
from balmarket.market.reserves.products import Product
from balmarket.model.designs import all_measures
from balmarket.model.measures import TOTAL_COST

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
OPENING = """<!-- Written by scripts/settings_page.py -->
# Settings

Give a setting as `--set KEY=VALUE`, or in a TOML file with `--config`; see
[Studies](studies.md#settings). A case may change the defaults in its `case.toml`, as the
[built-in ones](built-in-cases.md) do. An unknown key is an error that names the nearest known one.
Under `reserves`, these are the defaults of aFRR; [those of mFRR and FCR](reserves.md#products)
differ.
"""
_NAME = "reserves.NAME."
FIRST = (
    *("market.design", "preset", "market.clearing", "learning.rule", "calibrate"),
    *("scenarios", "sweep", "title", "days", "replications", "representative_days", "seed"),
    *(_NAME + key for key in ("up_mw", "down_mw", "coverage", "block_hours", "capacity_pricing")),
    *(_NAME + key for key in ("energy_pricing", "free_bids", "energy_cap_eur_mwh")),
    *("market.imbalance_settlement", "errors.scale", "errors.outages", "lost_load_eur_mwh"),
    *("wind_farm.file", "wind_farm.zone"),
)
PARTS = {
    "Start here": ("Most studies need only these. NAME is a product, such as `afrr`.", FIRST),
    "The papers' models": (
        "The [reserve market](reserves.md) uses `schedule` and `day_ahead` only where a case has "
        "no prices, and for what-ifs.",
        (
            *("train_rounds", "ac_check", "threshold_eur", "market.pricing", "learning.bids"),
            *("learning.max_markup", "schedule.*", "day_ahead.*", "smart.*"),
        ),
    ),
    "Fitted numbers and assumptions": (
        "These describe forecasts and sellers. [Calibration](reserves.md#calibration) fits some "
        "to a history, unless you set them.",
        (
            *("errors.*", "imbalance.*", "learning.*", "market.price_foresight"),
            *("market.price_doubt", "market.*_follows_*", f"{_NAME}*_cost_*", f"{_NAME}*_minimum"),
            *(f"{_NAME}{kind}_share" for kind in ("plant", "storage", "battery", "renewable")),
            *(f"{_NAME}cost_spread", f"{_NAME}scarcity_trust"),
        ),
    ),
    "Rules of the market": (
        "An operator or a regulator decides these.",
        ("market.*", "reserves.*", "imbalance_price.*"),
    ),
    "The study": ("What to run, and how to count it.", ("*",)),
}
"""A setting belongs to the first part with a pattern that fits it."""
ORDER = [next(iter(PARTS)), *list(PARTS)[:0:-1]]
"""On the page, the others stand from the last to the first."""
OTHERS = {
    "day-ahead": DayAheadStudySettings,
    "smart-balancing": SmartStudySettings,
    "backtest": BacktestSettings,
    "forecast": ForecastSettings,
    "battery": BatteryStudySettings,
    "outlook": OutlookStudySettings,
    "sensitivity": SensitivitySettings,
    "reproduce": ReproduceSettings,
}


def rows(section, prefix="", defaults=None):
    """Each dotted key, with its line of the table. `defaults` overrides the section's own."""
    found = {}
    for name, field in section.model_fields.items():
        kind, key = field.annotation, prefix + name
        default = getattr(defaults, name, field.get_default(call_default_factory=True))
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            found |= rows(kind, f"{key}.", default)
            continue
        shown = "required" if default is PydanticUndefined else "none"
        if default not in (PydanticUndefined, None, "", (), {}):
            shown = f"`{json.dumps(to_jsonable_python(default))}`"
        meaning = field.description
        if get_origin(kind) is Literal:
            meaning = f"{', '.join(f'`{choice}`' for choice in get_args(kind))}. {meaning}"
        found[key] = f"| `{key}` | {shown} | {meaning} |"
    return found


def table(lines):
    return "\n".join(["| key | default | meaning |", "|---|---|---|", *lines, ""])


def measures():
    """The columns of the table `days`, from their declarations."""
    lines = ["| column of `days` | unit | meaning | sum of |", "|---|---|---|---|"]
    for name, measure in all_measures().items():
        parts = measure.parts
        if name == TOTAL_COST:
            parts = {cost: 1 for cost, each in all_measures().items() if each.cost}
        terms = " ".join(f"{'+' if sign > 0 else '−'} `{part}`" for part, sign in parts.items())
        lines.append(f"| `{name}` | {measure.unit} | {measure.label} | {terms[2:]} |")
    return "\n".join([*lines, ""])


def part_of(key):
    return next(name for name, (_, own) in PARTS.items() if any(fnmatch(key, p) for p in own))


def page():
    balancing, parts = rows(StudySettings), [OPENING]
    lines = {key: line for key, line in balancing.items() if not key.startswith("reserves.")}
    lines |= rows(Product, _NAME)
    parts += [f"## {ORDER[0]}\n", f"{PARTS[ORDER[0]][0]}\n", table(lines[key] for key in FIRST)]
    for name in ORDER[1:]:
        groups = {}
        for key in (key for key in lines if part_of(key) == name):
            groups.setdefault(key.partition(".")[0] if "." in key else "", []).append(lines[key])
        if "errors" in groups:
            groups["errors.fitted.KIND.ZONE"] = rows(ZoneErrors).values()
        parts += [f"## {name}\n", f"{PARTS[name][0]}\n"]
        for group, own in groups.items():
            parts += [f"### {group}\n", table(own)] if group else [table(own)]
    for command, section in OTHERS.items():
        own = rows(section)
        alike = dict.fromkeys(k.partition(".")[0] for k in own if own[k] == balancing.get(k))
        parts += [f"## `balmarket {command}`\n"]
        parts += [
            f"As for `balmarket run`, where they apply: "
            f"{', '.join(f'`{name}`' for name in alike)}.\n"
        ]
        parts += [table(line for key, line in own.items() if line != balancing.get(key))]
    return "\n".join([*parts, "## Measures\n", measures()])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
