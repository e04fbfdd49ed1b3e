"""The balancing market as plain Mesa agents, sharing no market or learning code with balmarket.

It is the baseline for speed and an independent check of results. It keeps the same accounts as the
compiled loop. To be fair to it, plants with nothing to offer get no agent, only the called side
bids, propensities are NumPy arrays, and it is handed its needs ready made.
Run this file to time it against the compiled loop.
"""

import statistics
import time
from itertools import groupby

import mesa
import numpy as np

from balmarket.grid import load_case
from balmarket.model import BalancingMarketModel
from balmarket.model.energy_only.day import Batch
from balmarket.model.energy_only.interval_market import IntervalMarket

MARKUPS = {"up": np.linspace(1, 10, 50).tolist(), "down": np.linspace(0, 1, 50).tolist()}
SIGN = {"up": 1, "down": -1}
RECENCY, EXPERIMENTATION = 0.01, 0.2
ACCOUNTS = ("activated_mw", "paid_eur_h", "unserved_mw", "profit_eur_h", "co2_t_h")


class Plant(mesa.Agent):
    def __init__(self, model, name, zone, cost_eur_mwh, co2_t_mwh, offer_mw):
        super().__init__(model)
        self.name, self.zone, self.offer_mw = name, zone, offer_mw
        self.cost_eur_mwh, self.co2_t_mwh = cost_eur_mwh, co2_t_mwh
        self.propensities = {
            side: np.full(50, 5 * cost_eur_mwh * offer_mw[side]) for side in MARKUPS
        }
        self.sold_mw, self.paid_eur_h = dict.fromkeys(SIGN, 0.0), dict.fromkeys(SIGN, 0.0)
        self.side = None

    def bid(self):
        self.side = "up" if self.model.need_mw[self.zone] > 0 else "down"
        if self.offer_mw[self.side] <= 0:
            self.side = None
            return
        self.price_eur_mwh, self.profit_eur_h = self.cost_eur_mwh, 0.0
        if self.model.learning:
            cumulative = self.propensities[self.side].cumsum()
            self.played = int(cumulative.searchsorted(self.random.random() * cumulative[-1]))
            self.price_eur_mwh *= MARKUPS[self.side][self.played]
        self.model.bids[self.zone].append(self)

    def deliver(self, accepted_mw, accounts):
        side, paid_eur_h = self.side, accepted_mw * self.price_eur_mwh
        self.profit_eur_h = abs(self.price_eur_mwh - self.cost_eur_mwh) * accepted_mw
        self.sold_mw[side] += accepted_mw
        self.paid_eur_h[side] += paid_eur_h
        accounts["activated_mw"][side, self.zone] += accepted_mw
        accounts["paid_eur_h"][side, self.zone] += paid_eur_h
        accounts["profit_eur_h"][side, self.zone] += self.profit_eur_h
        accounts["co2_t_h"][side, self.zone] += SIGN[side] * accepted_mw * self.co2_t_mwh

    def learn(self):
        if self.side is None:
            return
        propensities, reward = self.propensities[self.side], self.profit_eur_h
        played = (1 - RECENCY) * propensities[self.played] + (1 - EXPERIMENTATION) * reward
        propensities *= 1 - RECENCY + EXPERIMENTATION / 49
        propensities[self.played] = played


class PlainMarket(mesa.Model):
    """Zonal and pay-as-bid, with Roth-Erev or, without `learning`, with bids at cost."""

    def __init__(self, plants, needs_mw, seed, learning=True):
        super().__init__(rng=seed)
        self.needs_mw, self.learning = needs_mw, learning
        self.markets = [(side, zone) for side in SIGN for zone in range(len(needs_mw[0]))]
        self.history = []
        for plant in plants:
            Plant(self, *plant)

    def step(self):
        self.need_mw = self.needs_mw[len(self.history)]
        self.bids = [[] for _ in self.need_mw]
        self.agents.do("bid")
        self.history.append(self.clear())
        if self.learning:
            self.agents.do("learn")

    def clear(self):
        accounts = {name: dict.fromkeys(self.markets, 0.0) for name in ACCOUNTS}
        for zone, (need_mw, bids) in enumerate(zip(self.need_mw, self.bids, strict=True)):
            side, left_mw = "up" if need_mw > 0 else "down", abs(need_mw)
            bids.sort(key=lambda plant: plant.price_eur_mwh, reverse=side == "down")
            for _, equals in groupby(bids, key=lambda plant: plant.price_eur_mwh):
                equals = list(equals)
                offered_mw = sum(plant.offer_mw[side] for plant in equals)
                taken_mw = min(left_mw, offered_mw)
                for plant in equals:
                    plant.deliver(plant.offer_mw[side] * taken_mw / offered_mw, accounts)
                left_mw -= taken_mw
                if left_mw <= 0:
                    break
            accounts["unserved_mw"][side, zone] = left_mw
        return accounts

    def run(self):
        while len(self.history) < len(self.needs_mw):
            self.step()

    def account(self, name):
        """[round, side, zone]"""
        rows = [list(accounts[name].values()) for accounts in self.history]
        return np.reshape(rows, (len(rows), 2, -1))


def plants_of(model):
    """The arguments of each `Plant`, from the schedule of a `BalancingMarketModel`."""
    case, schedule = model.case, model.setup.schedule
    plants = []
    for plant, output_mw, committed in zip(
        case.plants.itertuples(), schedule.output_mw[0].tolist(), schedule.committed[0], strict=True
    ):
        reach_mw = plant.ramp_mw_per_min * 60 * case.step_h
        room_mw = {"up": plant.p_max_mw - output_mw, "down": output_mw - plant.p_min_mw}
        offer_mw = {side: min(room, reach_mw) * (room > 1e-6) for side, room in room_mw.items()}
        if committed and any(offer_mw.values()):
            zone = case.zones.index(plant.zone)
            plants.append((plant.name, zone, plant.cost_eur_mwh, plant.co2_t_mwh, offer_mw))
    return plants


def rounds_of(model, count):
    return model.driver.draws(Batch(True, 0, count)).at(0)


def seconds(work, *arguments, **keywords):
    start = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - start


def main(count=3000, repeats=21):
    """A shared machine's speed drifts, so the loop runs just before and after each baseline."""
    case, rows = load_case("italy"), []
    for seed in range(repeats):
        model = BalancingMarketModel(
            case,
            0.6,
            48,
            seed,
            rule="roth-erev",
            settings={"preset": "paper-2016"},
            collect_every=count,
        )
        rounds = rounds_of(model, count)
        setup = [IntervalMarket(model.driver, 0) for _ in range(20)]
        plain = PlainMarket(plants_of(model), rounds.need_mw.tolist(), seed)
        train_s = seconds(model.train, count)
        loop_s = [
            seconds(interval_market.run, rounds, learning=True) for interval_market in setup[:10]
        ]
        plain_s = seconds(plain.run)
        loop_s += [
            seconds(interval_market.run, rounds, learning=True) for interval_market in setup[10:]
        ]
        rows.append((plain_s, statistics.mean(loop_s), train_s))
    names = ("plain Mesa agents", "compiled loop", "train(), with its error draws")
    for name, taken in zip(names, np.transpose(rows), strict=True):
        low, lead, high = np.percentile(np.array(rows)[:, 0] / taken, [25, 50, 75])
        round_us = np.median(taken) / count * 1e6
        print(f"{name:30}{round_us:8.2f} µs a round {lead:5.0f} times ({low:.0f} to {high:.0f})")
    print("In brackets, the quartiles. Target: the compiled loop 100 times as fast.")


if __name__ == "__main__":
    main()
