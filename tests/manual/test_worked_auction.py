"""The numbers of "One auction by hand" in docs/model.md."""

import pytest

from balmarket.agents import GeneratorAgent
from balmarket.model import BalancingMarketModel


class AsInTheManual(GeneratorAgent):
    def bid(self, direction):
        return {"A": 60.0, "B": 80.0, "C": 90.0}[self.name]


def test_the_model_gives_the_worked_auction(small_case):
    case = small_case([("Base", 1000, 1), ("A", 100, 30), ("B", 100, 40), ("C", 100, 60)])
    errors = {"sigma": 0, "bias": 0.15}
    settings = {
        "errors.fitted.load.A": errors,
        "learning": {"rule": "roth-erev", "markups": 3, "max_markup": 2},
    }
    model = BalancingMarketModel(
        case,
        seed=0,
        settings=settings | {"schedule.reserve_up": 0},
        agent_classes=dict.fromkeys("ABC", AsInTheManual),
    )
    model.step()
    assert [model.sellers[name].profit_eur("up") for name in "ABC"] == pytest.approx(
        [3000, 2000, 0]
    )
    chances = model.sellers["A"].probabilities("up")
    assert chances * 49_950 == pytest.approx([16_350, 16_350, 17_250])
