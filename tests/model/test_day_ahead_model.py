import itertools
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest

from balmarket.agents.company.agent import CompanyAgent
from balmarket.agents.company.genetic import choose
from balmarket.agents.company.profit import face_rivals, profit
from balmarket.grid import InputError, build_case, load_case
from balmarket.market.day_ahead.settings import DayAheadSettings
from balmarket.market.day_ahead.supply import market_hours
from balmarket.model import DayAheadModel
from balmarket.model.day_ahead.session import Session


def learned(case, seed=0, **settings):
    model = DayAheadModel(case, 0, seed=seed, settings={"day_ahead": settings})
    model.train()
    return model


@pytest.fixture(scope="module")
def italy():
    return load_case("italy")


def test_the_defaults_are_the_papers():
    settings = DayAheadSettings()
    assert settings.markups() == pytest.approx(np.linspace(1, 5, 101))
    assert [settings.generations(run) for run in range(settings.runs)] == list(range(3, 26))


def test_a_single_company_asks_the_highest_markup(small_case):
    case = small_case([("a", 600, 20), ("b", 600, 40)], columns={"owner": "Only"})
    model = learned(case)
    assert (model.cost_pun_eur_mwh, model.pun_eur_mwh) == (40, 200)
    assert model.companies["Only"].profit_eur == 200 * 1000 - 600 * 20 - 400 * 40
    assert learned(case, price_cap_eur_mwh=150).pun_eur_mwh == 150


@pytest.mark.parametrize("seed", range(3))
def test_the_cheaper_of_two_rivals_bids_just_under_the_others_cost(small_case, seed):
    """Bertrand's equilibrium. Each run undercuts by one step only, so it takes many."""
    model = learned(small_case([("a", 2000, 25), ("b", 2000, 50.5)]), seed, runs=150)
    assert model.pun_eur_mwh == 50
    assert model.companies["a"].output_mw == 1000


def test_a_company_withholds_a_plant_to_raise_the_price_of_its_others(small_case):
    plants = [("base", 900, 10), ("mid", 200, 30), ("rival", 500, 60)]
    columns = {"owner": ["Big", "Big", "Rival"], "technology": ["coal", "ccgt", "oil"]}
    model = learned(small_case(plants, columns=columns), at_cost=["coal", "oil"], markup_step=1.5)
    assert model.pun_eur_mwh == 60  # 900 × 50 against 900 × 20 at cost
    assert model.bids().set_index("name")["accepted_mw"].to_dict() == {
        "base": 900,
        "rival": 100,
        "mid": 0,
    }


def random_case(rng, round_numbers):
    """Meshed zones. With `round_numbers`, bids tie and demand ends on the edges of offers."""

    def draw(high, count):
        return high / 5 * (rng.integers(6, size=count) if round_numbers else 5 * rng.random(count))

    zones = list("ABCDEF")
    plants = pd.DataFrame(
        {
            "name": [f"plant {number}" for number in range(40)],
            "zone": rng.choice(zones, 40),
            "technology": rng.choice(["coal", "ccgt", "hydro"], 40),
            "owner": rng.choice(list("XXXYYZ"), 40),
            "p_max_mw": draw(100.5, 40) + 20.1,
            "cost_eur_mwh": draw(50, 40) - 10,
        }
    ).assign(p_min_mw=0.0, ramp_mw_per_min=10.0)
    series = pd.DataFrame({"zone": zones, "load_mw": draw(502.5, 6), "wind_mw": draw(100.5, 6)})
    series = pd.concat(series.assign(time=f"2024-01-01 0{hour}:00") for hour in (0, 1))
    pairs = [pair for pair in itertools.combinations(zones, 2) if rng.random() < 0.5]
    links = pd.DataFrame(pairs, columns=["from_zone", "to_zone"])
    links["limit_mw"], links["limit_back_mw"] = draw(100.5, len(links)), draw(100.5, len(links))
    return build_case("Random", plants, series, links)


@pytest.mark.parametrize("seed", range(12))
def test_each_try_of_a_company_gives_the_result_of_a_whole_auction(seed):
    """A try starts from the one before, or skips the clearing. HiGHS vouches for the auction."""
    rng = np.random.default_rng(seed)
    settings = {"day_ahead": {"at_cost": "hydro", "markup_step": 0.25, "price_cap_eur_mwh": 120}}
    session = DayAheadModel(random_case(rng, seed % 2), 0, seed=seed, settings=settings).session
    whole, companies, game = Session(session.market, 0), session.companies, session.game
    for company in range(3):
        steps = rng.integers(len(companies.markups), size=len(companies.groups))
        session.play(companies.markups[steps])
        face_rivals(game, company)
        own, bids = steps[companies.groups_of(company)], slice(*game.bids.first[[0, -1]])
        for _ in range(150):
            own[rng.integers(len(own), size=rng.integers(1, 4))] = rng.integers(
                len(companies.markups)
            )
            earned = profit(game, company, own)
            whole.play(companies.markups[steps])
            assert game.zones.price_eur_mwh.tolist() == whole.cleared.price_eur_mwh.tolist()
            output_mw = whole.cleared.accepted_mw[companies.offer[bids]]
            assert np.abs(game.bids.accepted_mw[bids] - output_mw).max() < 1e-6
            assert earned == pytest.approx(whole.profit_eur()[company], abs=1e-4)


def test_the_best_reply_and_the_genetic_algorithm_against_trying_everything(italy):
    settings = {"day_ahead": {"markup_max": 1.4, "first_generations": 25}}
    model = DayAheadModel(italy, 18, seed=1, settings=settings)
    session, markups = model.session, model.session.companies.markups
    found, start = session.best_reply_eur(), session.markup
    chosen = session.reply(0, len(model.companies))
    checked = 0
    for company in range(len(model.companies)):
        own = session.companies.groups_of(company)
        if len(start[own]) > 2:
            continue

        def earns(strategy, own=own, company=company):
            markup = start.copy()
            markup[own] = strategy
            session.play(markup)
            return session.profit_eur()[company]

        best = max(map(earns, itertools.product(markups, repeat=len(start[own]))))
        assert found[company] == pytest.approx(best, abs=0.01)
        assert earns(chosen[own]) == pytest.approx(best, abs=0.01)
        checked += best > 0
    assert checked >= 4


def test_the_logit_follows_how_often_a_strategy_occurs():
    members, draws = np.array([0, 2, 2, 2, 3, 3]), (np.arange(2000) + 0.5) / 2000
    counts = np.bincount([choose(members, np.zeros(4, np.int64), 2.0, draw) for draw in draws])
    weights = np.exp(np.array([1, -np.inf, 3, 2]) / 2)
    assert counts / len(draws) == pytest.approx(weights / weights.sum(), abs=1e-3)


def test_mesas_steps_give_the_numbers_of_a_study(italy):
    model = DayAheadModel(italy, 18, seed=3, runs=4, population=30)
    model.run_model()
    recorded = model.datacollector.get_model_vars_dataframe()["pun_eur_mwh"].tolist()
    assert recorded == Session(model.session.market, 18).learn().pun_by_run
    assert model.steps == 4 and len(set(recorded)) > 2
    agents = model.datacollector.get_agent_vars_dataframe().loc[4]
    assert agents["profit_eur"].sum() == pytest.approx(model.bids()["profit_eur"].sum())
    assert model.bids()["bid_eur_mwh"].is_monotonic_increasing


def test_batch_run(small_case):
    case = small_case([("a", 2000, 20)])
    parameters = {"case": [case], "runs": [0, 3], "seed": 1}
    rows = mesa.batch_run(DayAheadModel, parameters, display_progress=False)
    assert {row["runs"]: row["pun_eur_mwh"] for row in rows} == {0: 20, 3: 100}


def test_an_agent_of_ones_own_is_never_bypassed(small_case):
    class Double(CompanyAgent):
        def choose(self):
            return 2.0

    class Confused(CompanyAgent):
        def choose(self):
            return [1.0, 2.0]

    case = small_case([("a", 2000, 20), ("b", 2000, 90)])
    model = DayAheadModel(case, seed=0, runs=3, agent_classes={"a": Double})
    model.train()
    assert model.pun_eur_mwh == 40 and len(model.agents) == 2
    Confused(model, "a")
    with pytest.raises(ValueError, match="a chose 2 markups for its 1 groups"):
        model.step()


def test_money_is_conserved(italy):
    model = DayAheadModel(italy, 18, seed=0, runs=2, population=20)
    model.train()
    cleared, accounts = model.session.cleared, model.session.accounts()
    others_eur = cleared.price_eur_mwh @ cleared.must_run_mw + accounts.congestion_rent_eur.sum()
    assert accounts.day_ahead_cost_eur == pytest.approx(accounts.revenue_eur.sum() + others_eur)
    assert accounts.day_ahead_cost_eur == pytest.approx(
        model.pun_eur_mwh * model.prices()["load_mw"].sum()
    )


def test_the_hour_that_comes_twice_is_two_markets(small_case):
    times = pd.date_range("2024-10-27", periods=100, freq="15min", tz="Europe/Rome")
    series = pd.DataFrame({"time": times, "zone": "A", "load_mw": 1.0})
    of_interval, starts = market_hours(build_case("", small_case([("a", 9, 9)]).plants, series))
    assert np.bincount(of_interval).tolist() == [4] * 25 and (starts == times[::4]).all()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"hour": 24}, "the case has 0 to 23"),
        ({"share": 60}, "write 0.6"),
        ({"agent_classes": {"Enell": CompanyAgent}}, "nearest name is 'Enel'"),
        ({"settings": {"day_ahead.at_cost": "nucular"}}, "nearest is 'nuclear'"),
    ],
)
def test_bad_input(italy, keywords, message):
    with pytest.raises(InputError, match=message):
        DayAheadModel(italy, **keywords)


def test_a_removed_company_sells_nothing_also_in_a_pickled_model(small_case):
    case = small_case([("Cheap", 1500, 40), ("Mid", 1500, 60), ("Dear", 1500, 90)], hours=2)
    model = DayAheadModel(case, 0, seed=1)
    model.companies["Cheap"].remove()
    twin = pickle.loads(pickle.dumps(model))
    for each in (model, twin):
        each.train(2)
        assert each.bids().set_index("name").at["Cheap", "accepted_mw"] == 0
        assert each.cost_pun_eur_mwh == 60
    assert twin.latest == model.latest
    CompanyAgent(model, "Cheap")
    model.step()
    assert model.cost_pun_eur_mwh == 40
