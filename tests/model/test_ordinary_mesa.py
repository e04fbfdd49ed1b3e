"""What a user of Mesa expects, of every market's model."""

import mesa
import numpy as np
import pandas as pd
import pytest

from balmarket.model import (
    BalancingDayModel,
    BalancingMarketModel,
    DayAheadModel,
    ReserveMarketModel,
    SmartBalancingModel,
)
from balmarket.viz import plot_propensities

BRIEF = {"train_rounds": 2, "days": 1, "learning.warm_up_days": 1}
MODELS = {
    BalancingMarketModel: ("learning.recency", [0.01, 0.1], {}, 7),
    BalancingDayModel: ("learning.recency", [0.01, 0.1], {"collect_every": 50}, 7),
    ReserveMarketModel: ("learning.recency", [0.01, 0.1], {}, 2),
    DayAheadModel: ("day_ahead.markup_max", [2.0, 3.0], {"runs": 3, "population": 6}, 3),
    SmartBalancingModel: ("market.pricing", ["pay-as-bid", "marginal"], {}, 7),
}


@pytest.fixture(scope="module")
def case(small_case):
    plants = [("a1", 2000, 30.0), ("a2", 2000, 40.0), ("b", 2000, 50.0, "B")]
    links = {"from_zone": ["A"], "to_zone": ["B"], "limit_mw": [100.0]}
    return small_case(plants, hours=48, links=links)


def keywords(model, case):
    own = {} if model is SmartBalancingModel else {"case": case, "settings": BRIEF}
    return own | MODELS[model][2]


@pytest.mark.parametrize("period", [-1, 2])
@pytest.mark.parametrize("model", MODELS)
def test_batch_run_sweeps_a_setting_and_loses_no_row(model, period, case):
    key, values, _, last = MODELS[model]
    group, name = key.split(".")
    given = keywords(model, case) | {
        "model_reporters": {"seen": lambda m: getattr(getattr(m.settings, group), name)},
        "agent_reporters": {"kind": lambda agent: type(agent).__name__},
    }
    given = {name: [value] for name, value in given.items()} | {key: values}
    how = {"max_steps": 7, "data_collection_period": period, "display_progress": False}
    rows = pd.DataFrame(mesa.batch_run(model, given, **how))
    assert rows["seen"].equals(rows[key]) and set(rows[key]) == set(values)
    assert rows["kind"].notna().all()
    assert rows["Step"].max() >= last - last % max(period, 1)


@pytest.mark.parametrize("model", MODELS)
def test_any_of_mesas_generators_seeds_it_and_agents_lie_on_its_graph(model, case):
    generators = (np.random.default_rng(1), np.random.SeedSequence(1), np.random.PCG64(2))
    made = [model(**keywords(model, case), rng=rng) for rng in generators]
    assert made[0].settings.seed == made[1].settings.seed != made[2].settings.seed
    graph, agents = made[0].graph, [a for a in made[0].agents if hasattr(a, "name")]
    assert {n for a in agents for n in getattr(a, "nodes", None) or [a.node]} == set(graph)
    assert model is SmartBalancingModel or graph.edges["A", "B"]["limit_mw"] == 100


def test_the_raw_propensity_is_the_rules_own_and_outlasts_training(case):
    settings = {"train_rounds": 40, "days": 1}
    model = BalancingDayModel(case, seed=1, rule="roth-erev", settings=settings)
    model.step()
    table = model.propensities()
    total = table.groupby(["plant", "direction"])["propensity"].transform("sum")
    assert table["probability"].tolist() == pytest.approx((table["propensity"] / total).tolist())
    assert total.min() > 100


def test_several_plants_share_one_chart(case):
    model = BalancingMarketModel(case, seed=1)
    model.train(100)
    both, alone = (plot_propensities(model, names) for names in (["a1", "b"], "b"))
    assert [trace.yaxis for trace in both.data] == ["y", "y2", "y3", "y4"]
    assert both.data[2].z == alone.data[0].z != both.data[0].z
