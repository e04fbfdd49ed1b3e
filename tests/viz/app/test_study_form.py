from dataclasses import replace

import pytest

from balmarket.batch.config.scenarios import scenarios_of
from balmarket.batch.config.settings import StudySettings
from balmarket.core.faults import InputError
from balmarket.grid import load_case
from balmarket.viz.dashboard.controls import control_of
from balmarket.viz.dashboard.form import Form
from balmarket.viz.dashboard.pages.study import PlannedChange, faults_of, study_request
from balmarket.viz.dashboard.what_ifs import case_what_ifs, rule_what_ifs

RESERVES = {"market.design": "reserves"}


@pytest.fixture(scope="module")
def italy(inputs_of):
    return inputs_of(load_case("italy"), settings={"shares": ""})


@pytest.fixture
def small(small_case, inputs_of):
    return inputs_of(small_case([("a", 2000, 10), ("b", 500, 30)]))


def offered(inputs):
    return case_what_ifs(inputs.case) | rule_what_ifs(inputs.usable("balancing")[1], inputs.case)


def change(inputs, scenario, title, **answers):
    what_if = offered(inputs).get(title) or offered(replace(inputs, settings=RESERVES))[title]
    return PlannedChange(scenario, *what_if.read(answers), what_if.design)


@pytest.mark.parametrize("design", ["energy-only", "reserves"])
def test_every_what_if_changes_the_case_or_a_setting_as_it_is_first_offered(italy, design):
    inputs = replace(italy, settings={"shares": "", "market.design": design})
    what_ifs = offered(inputs)
    titles = [t for t, each in what_ifs.items() if design == "energy-only" or each.design]
    changes = [change(inputs, title, title) for title in titles]
    (_, base), *others = scenarios_of(study_request(inputs, None, changes))
    assert [variant.name for variant, _ in others] == titles
    for variant, other in others:
        assert (other.case.digest, other.settings) != (base.case.digest, base.settings), (
            variant.name
        )


def test_an_untouched_form_sends_nothing(italy):
    assert study_request(replace(italy, settings={})).given == {}


def test_a_control_is_made_from_its_settings_model():
    pricing, volume = (
        control_of(StudySettings, f"reserves.fcr.{k}") for k in ("energy_pricing", "up_mw")
    )
    assert pricing.options == {"pay-as-bid": "Pay as bid", "marginal": "Marginal"}
    assert "all zones" in volume.label and [volume.read(t) for t in (" Auto", "2 GW")] == [
        "auto",
        2000,
    ]
    assert control_of(StudySettings, "market.price_cap_eur_mwh").label == "Price cap (EUR/MWh)"
    assert control_of(StudySettings, "train_rounds").read("3.000") == 3000


def test_the_changes_of_one_scenario_add_up_and_none_hides_another(italy):
    north, south = (change(italy, "a", "Add wind, solar or load", zone=z) for z in ("NORD", "SUD"))
    closed = [change(italy, "b", "Close plants", plants=plants) for plants in ("coal", "oil")]
    assert study_request(italy, None, [north, *closed, south]).settings.scenarios == {
        "a": {"add_mw": {"wind": {"NORD": 1000, "SUD": 1000}}},
        "b": {"close": ["coal", "oil"]},
    }
    assert north.settings == {"add_mw": {"wind": {"NORD": 1000}}}
    for second in (north, change(italy, "a", "Add wind, solar or load")):
        with pytest.raises(InputError, match=r"already sets add_mw\.wind"):
            study_request(italy, None, [north, second])


def test_a_rule_that_cannot_apply_is_refused_before_the_work(small):
    def fault(title, settings=RESERVES, **answers):
        return faults_of(replace(small, settings=settings), [change(small, "s", title, **answers)])[
            0
        ]

    blocks = "Change a reserve's blocks"
    assert "no effect" in fault(blocks, {}) and fault(blocks) == ""
    assert "divide the day" in fault(blocks, block_hours="5")
    assert "shorter than the case's intervals" in fault(blocks, block_hours="0.1")
    assert "nodal" in fault("Change the clearing", **{"market.clearing": "nodal"})
    assert "no effect" in fault("Change the pricing")
    assert "no solar" in fault("Scale wind, solar or load", series="solar")


def test_of_a_control_and_a_typed_setting_the_later_one_holds(small):
    form = Form(None, waits=False, on_change=lambda: None)
    form.inputs.set(small)
    form.set("days", "9")
    form.set("replications", "half a dozen")
    more = 'market={pricing="marginal", clearing="coupled"}\ndays=7\nshares=[0.425]'
    form.type_more(more + '\nsweep.learning.rule=["truthful", "q-learning"]')
    shown = form.inputs.value.usable("balancing")[1]
    assert (shown.market.pricing, shown.days, len(shown.sweep)) == ("marginal", 7, 1)
    for key, text in (("replications", "6"), ("market.pricing", "pay-as-bid"), ("days", "8")):
        form.set(key, text)
    form.set("learning.rule", "truthful")
    settings = study_request(form.inputs.value).settings
    assert (settings.market.pricing, settings.market.clearing) == ("pay-as-bid", "coupled")
    assert (settings.days, settings.shares, settings.sweep) == (8, (0.425,), {})


def test_a_case_under_further_settings_is_not_ignored(small):
    with pytest.raises(InputError, match="choose the case in its menu"):
        study_request(replace(small, more="case=italy"))


def test_what_ifs_are_checked_again_for_each_new_case(small, small_case, inputs_of):
    changes = [change(small, "s", "Close plants", plants="b"), change(small, "s", "Cap the bids")]
    first, second = faults_of(inputs_of(small_case([("a", 2000, 10), ("c", 500, 30)])), changes)
    assert "'b'" in first and not second and faults_of(small, changes) == ["", ""]


def test_a_what_if_tells_its_numbers_as_they_were_read(small):
    battery = change(small, "s", "Add a battery", power_mw="12,5", energy_mwh="1 GWh")
    assert battery.wording.endswith("power 12.5 MW, energy 1000 MWh")
    assert battery.settings["add_storage"][0]["energy_mwh"] == 1000
