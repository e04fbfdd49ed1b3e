"""Write docs/settings.md from the settings' own descriptions. A test keeps the two in step."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import PydanticUndefined, to_jsonable_python

from balmarket.batch.config.settings import StudySettings
from balmarket.batch.studies.backtest.settings import BacktestSettings
from balmarket.batch.studies.battery.study import BatteryStudySettings
from balmarket.batch.studies.day_ahead.settings import DayAheadStudySettings
from balmarket.batch.studies.forecast.settings import ForecastSettings
from balmarket.batch.studies.reproduce.study import ReproduceSettings
from balmarket.batch.studies.sensitivity.settings import SensitivitySettings
from balmarket.batch.studies.smart.settings import SmartStudySettings
from balmarket.grid.forecast_errors.fitted_settings import ZoneErrors
from balmarket.market.reserves.products import Product
from balmarket.model.designs import all_measures
from balmarket.model.measures import TOTAL_COST

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
OPENING = """<!-- Written by scripts/settings_page.py -->
# Settings

Give a setting as `--set KEY=VALUE`, or in a TOML file with `--config`; see
[Studies](studies.md#settings). A case may change the defaults in its `case.toml`, as the
[built-in ones](built-in-cases.md) do. An unknown key is an error that names the nearest known one.
"""
NOTES = {
    "reserves": """
NAME is `afrr`, `mfrr`, `fcr` or a product of your own. These are aFRR's defaults;
[those of mFRR and FCR](reserves.md#products) differ in how they are called.
""",
}
OTHERS = {
    "day-ahead": DayAheadStudySettings,
    "smart-balancing": SmartStudySettings,
    "backtest": BacktestSettings,
    "forecast": ForecastSettings,
    "battery": BatteryStudySettings,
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


def page():
    balancing, groups = rows(StudySettings), {}
    for key, line in balancing.items():
        groups.setdefault(key.partition(".")[0] if "." in key else "", []).append(line)
    groups["reserves"] = rows(Product, "reserves.NAME.").values()
    parts = [OPENING, "## `balmarket run`\n"]
    for group, lines in groups.items():
        parts += [f"### {group}\n{NOTES.get(group, '')}", table(lines)] if group else [table(lines)]
    parts += ["### errors.fitted.KIND.ZONE\n", table(rows(ZoneErrors).values())]
    for command, section in OTHERS.items():
        own = rows(section)
        alike = dict.fromkeys(k.partition(".")[0] for k in own if own[k] == balancing.get(k))
        parts += [f"## `balmarket {command}`\n"]
        parts += [f"As above, where they apply: {', '.join(f'`{name}`' for name in alike)}.\n"]
        parts += [table(line for key, line in own.items() if line != balancing.get(key))]
    return "\n".join([*parts, "## Measures\n", measures()])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
