"""Every setting of every group is bounded, and is read as people type it."""

import contextlib
import random

import pytest
from pydantic import ValidationError

from balmarket.batch import run_study
from balmarket.batch.config.layers import flatten
from balmarket.batch.config.request import load_request
from balmarket.batch.config.settings import StudySettings
from balmarket.batch.studies import KINDS
from balmarket.batch.studies.balancing.study import BalancingStudy
from balmarket.batch.studies.sensitivity.factors import SensitivitySettings
from balmarket.core.faults import InputError
from balmarket.core.settings import LARGEST, SMALLEST, Section, parse_settings, value_types

QUICK = {"days": 3, "train_rounds": 5, "replications": 1}


def descendants(section):
    for child in section.__subclasses__():
        yield child
        yield from descendants(child)


def every_number():
    """Each numeric setting of each group that any kind of study can import."""
    for kind in KINDS.values():
        kind.load()
    for section in set(descendants(Section)):
        for name, field in section.model_fields.items():
            if {int, float} & {*value_types(field.annotation)}:
                yield section, name


def test_no_setting_takes_an_absurd_number():
    numbers = list(every_number())
    assert len(numbers) > 100
    for section, name in numbers:
        required = {key: "1" for key, f in section.model_fields.items() if f.is_required()}
        for number in (1e308, -1e308, 10**400, 10**60, float("nan"), float("inf")):
            for value in (number, [number], [1, 2, number], {"key": number}):
                with pytest.raises(ValidationError) as refusal:
                    section.model_validate(required | {name: value})
                assert (name,) in {fault["loc"][:1] for fault in refusal.value.errors()}


def extremes(key):
    """The lowest and highest values that a setting of the balancing study accepts."""
    *groups, name = key.split(".")
    section = StudySettings
    for group in groups:
        section = section.model_fields[group].annotation
    field = section.model_fields[name]
    if float not in value_types(field.annotation):
        tried = [0, 1, 2] + [2**128] * (name == "seed")  # a large count only takes long
    else:
        bounds = [getattr(b, end, 0) for b in field.metadata for end in ("ge", "gt", "le", "lt")]
        tried = [b + way * max(abs(b), 1) * 1e-15 for b in bounds for way in (-1, 0, 1)]
        tried += [-LARGEST, SMALLEST, LARGEST]
    accepted = []
    for value in tried:
        with contextlib.suppress(InputError):
            parse_settings(StudySettings, {key: value})
            accepted.append(value)
    return [min(accepted), max(accepted)] if accepted else []


def numeric_keys():
    defaults = dict(flatten(StudySettings().model_dump()))
    return [key for key, value in defaults.items() if value is None or type(value) in (int, float)]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_study_runs_with_its_settings_at_their_bounds(two_zones):
    case, rng, ran = two_zones(hours=2), random.Random(0), 0
    ends = {
        key: values
        for key in numeric_keys()
        if "*" not in key and ".measured." not in key and (values := extremes(key))
    }
    for _ in range(6):
        chosen = {key: rng.choice(ends[key]) for key in rng.sample(sorted(ends), 12)}
        with contextlib.suppress(InputError):
            summary = run_study(case, QUICK | chosen, workers=1).summary
            assert summary["cost_eur_mean"].notna().all(), chosen
            ran += 1
    assert ran >= 3


@pytest.mark.parametrize("setting", ["ac_check=1000000000", "learning.max_markup=1e308"])
def test_a_number_that_is_too_large_is_named(cli, case_folder, tmp_path, setting):
    status, _, error = cli("run", case_folder, "--out", tmp_path / "out", "--set", setting)
    assert status == 2 and f"setting '{setting.partition('=')[0]}'" in error


def test_a_limit_on_this_process_counts_as_the_memory(two_zones, monkeypatch):
    monkeypatch.setattr("psutil.Process.rlimit", lambda *_: (2e9, 2e9), raising=False)
    with pytest.raises(InputError, match=r"GB of memory, and there is 2\.0 GB"):
        run_study(two_zones(), days=1_000_000)


def test_percentages_and_choices_are_read_as_typed(two_zones):
    typed = [
        *("errors.load_sigma=7%", "errors.wind_sigma=2,5 %", "shares=[24%,0.6]"),
        *("market.pricing=Pay_As_Bid", "market.clearing=Coupled", "learning.rule=Q learning"),
        *("errors.model=Student", "sweep.errors.spatial=[5%,10%]", "sweep.errors.wind=[Weibull]"),
    ]
    plain = {
        "errors": {"load_sigma": 0.07, "wind_sigma": 0.025, "model": "student"},
        "market": {"pricing": "pay-as-bid", "clearing": "coupled"},
        "sweep": {"errors.spatial": [0.05, 0.1], "errors.wind": ["weibull"]},
    } | {"shares": [0.24, 0.6], "learning.rule": "q-learning"}
    read = BalancingStudy.read
    assert read(two_zones(), None, None, typed).settings == read(two_zones(), plain).settings
    factors = {"factors": {"share": ["10%", "30%"], "errors.spatial": ["0%", "5%"]}}
    assert load_request(SensitivitySettings, two_zones(), factors).settings.factors == {
        "share": [0.1, 0.3],
        "errors.spatial": [0.0, 0.05],
    }


@pytest.mark.parametrize("key", ["days", "market.price_cap_eur_mwh", "errors.block_hours"])
def test_a_count_or_a_quantity_is_no_percentage(key):
    with pytest.raises(InputError, match=f"setting '{key}' is '5%'"):
        parse_settings(StudySettings, {key: "5%"})


def test_text_stays_as_it_was_typed():
    assert parse_settings(StudySettings, {"title": "5%"}).title == "5%"


def test_too_many_what_ifs_are_refused_before_the_case_is_read():
    what_ifs = {str(seed): {"seed": seed} for seed in range(100_000)}
    with pytest.raises(InputError, match="100,001 scenarios; the limit is 100,000"):
        load_request(StudySettings, "no such case", {"scenarios": what_ifs})


@pytest.mark.parametrize(
    ("heading", "entry"),
    [("", '[scenarios."no. {}"]'), ("", "scenarios.s{}.seed = 1"), ("[scenarios]", "s{}.seed = 1")],
)
def test_too_many_what_ifs_are_refused_before_their_file_is_parsed(tmp_path, heading, entry):
    lines = ["this is not TOML", heading, *map(entry.format, range(100_000))]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    with pytest.raises(InputError, match="100,001 scenarios; the limit is 100,000"):
        load_request(StudySettings, None, tmp_path / "study.toml")
