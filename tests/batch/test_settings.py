from dataclasses import replace

import numpy as np
import pytest

from balmarket.batch.config.request import load_request
from balmarket.batch.config.settings import StudySettings, Variations
from balmarket.batch.config.sweep import expand
from balmarket.core.faults import InputError
from balmarket.core.settings import Section
from balmarket.model.settings import ModelSettings


@pytest.fixture
def load(two_zones, tmp_path):
    def run(text="", *assignments, encoding="utf-8", defaults=None):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        case = replace(two_zones(), defaults=defaults or {})
        return load_request(StudySettings, case, tmp_path / "study.toml", assignments=assignments)

    return run


def test_the_case_lies_under_the_file_and_the_file_under_set(load):
    defaults = {"seed": 1, "days": 2, "errors": {"spatial": 0.1, "temporal": 0.2}}
    text = "days = 3\ntrain_rounds = 4\n[errors]\ntemporal = 0.5"
    settings = load(text, "train_rounds=5", defaults=defaults).settings
    assert (settings.seed, settings.days, settings.train_rounds) == (1, 3, 5)
    assert (settings.errors.spatial, settings.errors.temporal) == (0.1, 0.5)
    assert settings.replications == 4


@pytest.mark.parametrize(
    ("assignment", "key", "value"),
    [
        ("shares=[0.24, 0.6]", "shares", (0.24, 0.6)),
        ("shares=0.6", "shares", (0.6,)),
        ("shares=60%", "shares", (0.6,)),
        ("title=Coal = gone, at last", "title", "Coal = gone, at last"),
        ("title=2030", "title", "2030"),
        (" days = 1_000 ", "days", 1000),
        ("sweep.errors.wind=[gaussian,weibull]", "sweep", {"errors.wind": ["gaussian", "weibull"]}),
        ('sweep."errors.wind"=["weibull"]', "sweep", {"errors.wind": ["weibull"]}),
        ('scenarios."1.5 GW".close=coal', "scenarios", {"1.5 GW": {"close": "coal"}}),
    ],
)
def test_set_reads_toml_and_bare_words(load, assignment, key, value):
    assert getattr(load("", assignment).settings, key) == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_alike_in_every_encoding(load, encoding):
    settings = load('title = "Città – €"\r\ndays\xa0= 7\r\n', encoding=encoding).settings
    assert (settings.title, settings.days) == ("Città – €", 7)


@pytest.mark.parametrize(
    ("text", "assignment", "message"),
    [
        ("seed = 1\nshares = [0.1,\n 24]", None, r"toml, line 2: .*'shares'.*write 0\.24"),
        ("", "shares=24", r"^--set: .*write 0\.24"),
        ("", "shares=[true]", "a share is a fraction"),
        ("", "shares=0,24", "decimals with a point"),
        ("", "shares=[0.2,0.2]", "listed twice"),
        ("", "days", "KEY=VALUE"),
        ("days = 5", "days=0", "^--set: setting 'days' is 0"),
        ("[market]\n\npricng = 'marginal'", None, r"line 3: .*'market\.pricing'"),
        ("# a\nmarket = {pricing = 'uniform'}", None, "line 2: setting 'market.pricing'"),
        ("[market]\ndays = 5", None, "line 2: .*nearest known one is 'days'"),
        ("\nmarket.pricing = marginal", None, "line 2: .*double quotes"),
        ("days = 1\ndays = 2", None, "line 2: .*set twice"),
        ("format = 2", None, "line 1: .*format 2.*upgrade"),
        ("[sweep]\nseed = [1]\nerrors.load_sigm = [0.1]", None, "line 3: .*'errors.load_sigma'"),
        ("[sweep]\n'errors.load_sigma' = [0.1, -1]", None, "line 2: .*is -1"),
        ("[sweep]\nseed = []", None, "line 2: .*no value"),
        ("[sweep]\nseed = [1, 1]", None, "1 twice"),
        ("[sweep]\nshare = [0.1]", None, "set 'shares' once"),
        ("[scenarios.a]\nseed = 1\nclos = 'coal'", None, "line 3: .*nearest known one is 'close'"),
        ("[scenarios.a]\n\nclose = 'cole'", None, "line 3: scenario 'a': .*nearest is 'coal'"),
        ("[scenarios.a]\nmarket.pricing = 'x'", None, "line 2: scenario 'a': .*'market.pricing'"),
        ("[scenarios.a]\nseed = 1\n[sweep]\nseed = [2]", None, "line 2: .*swept too"),
        ("[scenarios.base]\nseed = 1", None, "another name"),
        ("[provenance]\nkind = 'day-ahead'", None, "of a day-ahead study"),
    ],
)
def test_a_bad_setting_is_named_with_its_place(load, text, assignment, message):
    with pytest.raises(InputError, match=message):
        expand(load(text, *filter(None, [assignment])), ModelSettings)


def test_python_takes_objects_and_arrays_over_the_defaults_of_the_case(two_zones):
    case = replace(two_zones(), defaults={"seed": 9})
    overrides = {"shares": np.array([0.1, 0.2]), "market.pricing": "marginal"}
    settings = load_request(StudySettings, case, StudySettings(days=3), overrides).settings
    assert (settings.seed, settings.days, settings.shares) == (9, 3, (0.1, 0.2))
    assert settings.market.pricing == "marginal"


def test_a_file_names_its_case_relative_to_itself(case_folder):
    config = case_folder.parent / "studies" / "study.toml"
    config.parent.mkdir()
    config.write_text('case = "../case"')
    assert load_request(StudySettings, None, config).case.zones == ("N", "S")


def test_a_period_of_a_built_in_case_is_no_folder(two_zones, tmp_path, monkeypatch):
    monkeypatch.setattr("balmarket.grid.built_in.germany.germany", lambda period: two_zones())
    (tmp_path / "study.toml").write_text('case = "germany:2016-07-15"')
    request = load_request(StudySettings, None, tmp_path / "study.toml")
    assert request.case_source == "germany:2016-07-15"


def test_a_sweep_takes_no_value_that_its_stored_settings_could_not_state(two_zones):
    with pytest.raises(InputError, match=r"'errors\.load_sigma' lists None"):
        load_request(StudySettings, two_zones(), {"sweep": {"errors.load_sigma": [None, 0.1]}})


def test_a_sweep_is_every_combination_and_its_base_the_unswept_study(load):
    text = "[sweep]\nmarket.pricing = ['marginal', 'pay-as-bid']\nseed = [1, 0, 2]"
    variants = expand(load(text), ModelSettings)
    pairs = [(v.settings.market.pricing, v.settings.seed) for v in variants]
    assert pairs == [(rule, seed) for rule in ("marginal", "pay-as-bid") for seed in (1, 0, 2)]
    base = "market.pricing=pay-as-bid, seed=0"
    assert [v.base for v in variants] == [base] * 4 + ["", base]


def test_a_what_if_is_compared_with_the_base_of_its_share_and_swept_values(load):
    text = "[scenarios.shut]\nclose = 'coal'\n[sweep]\nseed = [0, 1]"
    variants = {v.name: v for v in expand(load(text, "shares=[0.1,0.25]"), ModelSettings)}
    assert len(variants) == 8
    assert variants["shut, seed=1, 25%"].base == "seed=1, 25%"
    assert variants["seed=1, 25%"].base == "seed=0, 25%"
    assert [len(variants[name].case.plants) for name in ("shut, seed=1, 10%", "seed=1, 10%")] == [
        3,
        4,
    ]


def test_a_change_to_the_case_can_be_swept(load):
    variants = expand(load("sweep.co2_price_eur_t = [100, 0]"), ModelSettings)
    assert [v.case.plants["cost_eur_mwh"][0] for v in variants] == [120, 30]
    assert [v.base for v in variants] == ["co2_price_eur_t=0", ""]


def test_set_overrules_a_sweep_in_the_file(load):
    text = "[sweep]\nseed = [1, 2]\ndays = [3, 4]\n[scenarios.a]\nclose = 'coal'"
    assert load(text, "seed=7").settings.sweep == {"days": [3, 4]}
    settings = load(text, "sweep={}", "scenarios={}").settings
    assert not settings.sweep and not settings.scenarios


def test_other_kinds_of_study_load_and_sweep_in_the_same_way(two_zones):
    class Model(Section):
        seed: int = 0
        gain: float = 1.0

    class Study(Variations, Model):
        pass

    request = load_request(Study, assignments=["sweep.gain=[1,2]"], kind="x", default_case=None)
    assert [(v.case, v.settings.gain) for v in expand(request, Model)] == [(None, 1), (None, 2)]
    case = replace(two_zones(), defaults={"seed": 4, "shares": [0.3]})
    assert load_request(Study, case, kind="x").settings.seed == 4
