"""The companies, and what a strategy would earn one of them against its rivals' last bids.

A *group* is a company's plants of one zone and technology. A *strategy* gives each of the
company's groups a markup, as its position in the list of markups.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Keys
from ...core.compiled import inline_kernel, kernel, unsigned
from ...core.faults import InputError, nearest
from ...core.random_keys import name_keys, uniform
from ...grid.case.record import Case
from ...grid.case.technologies import technology_table
from ...market.day_ahead.auction import DayAheadAuction
from ...market.day_ahead.clearing import (
    DayAheadBids,
    DayAheadZones,
    Offers,
    build_stack,
    clear,
    clear_again,
    goes_before,
    new_bids,
)
from ...market.day_ahead.supply import IMPORT, Supply, bid_price, on_curve

GAIN_EUR_H = 1e-4
"""A smaller gain is rounding."""


class Game(NamedTuple):
    """One hour, as the companies see it. Bids are in the order of company, zone and group."""

    zones: DayAheadZones
    offers: Offers
    bids: DayAheadBids
    first_bid: Ints
    """[company, zone + 1]"""
    first_group: Ints
    """[company + 1]"""
    group_bids: Ints
    """[group, 2]: where its bids start and end."""
    curve_eur: Floats
    """[bid, 3]"""
    contracted_mw: Floats
    """[bid]: sold ahead at a fixed price, so that it gains nothing from this auction's."""
    price_eur_mwh: Floats
    """[markup, bid]"""
    place: Ints
    """[markup, bid]: how many of the last merit order would go before it."""
    span_eur_mwh: Floats
    """[group, markup, 2]: its lowest and highest price."""
    key: Keys
    """[company]"""
    choice: Ints
    """[group]: the markup that its company has chosen to play."""
    standing: Ints
    """[group]: the markup that was last tried."""
    earned_eur_h: Floats
    """[1]: the profit of that."""


@kernel
def face_rivals(game: Game, company: int) -> None:
    """Prepare `profit` for one company, with all its plants at cost."""
    offers, bids = game.offers, game.bids
    build_stack(offers, company)
    for zone in range(len(bids.first)):
        bids.first[zone] = game.first_bid[company, zone]
    for bid in range(bids.first[0], bids.first[-1]):
        place = 0
        for markup in range(len(game.place)):
            price, lot = game.price_eur_mwh[markup, bid], bids.lot[bid]
            while place < len(offers.order):
                rival = unsigned(offers.order[unsigned(place)])
                if not goes_before(offers.price_eur_mwh[rival], offers.lot[rival], price, lot):
                    break
                place += 1
            game.place[markup, bid] = place
        bids.price_eur_mwh[bid], bids.place[bid] = game.price_eur_mwh[0, bid], game.place[0, bid]
    game.standing.fill(0)
    clear(game.zones, offers, bids)
    _add_up(game)


@inline_kernel
def profit(game: Game, company: int, strategy: Ints) -> float:
    """In EUR/h. The prices and the company's output are left in `game`."""
    zones, bids, start = game.zones, game.bids, game.first_group[company]
    if _moves_the_market(game, start, strategy):
        for gene in range(len(strategy)):
            group, markup = unsigned(start + gene), unsigned(strategy[gene])
            if strategy[gene] != game.standing[group]:
                game.standing[group] = strategy[gene]
                first, end = game.group_bids[group, 0], game.group_bids[group, 1]
                zones.stale[zones.area[bids.zone[first]]] = True
                for bid in range(unsigned(first), unsigned(end)):
                    bids.price_eur_mwh[bid] = game.price_eur_mwh[markup, bid]
                    bids.place[bid] = game.place[markup, bid]
        clear_again(zones, game.offers, bids)
        _add_up(game)
    return game.earned_eur_h[0]


@inline_kernel
def _moves_the_market(game: Game, start: int, strategy: Ints) -> bool:
    """The last result stands if each changed group stays wholly above or below its zone's price."""
    span = game.span_eur_mwh
    for gene in range(len(strategy)):
        group = unsigned(start + gene)
        old, new = unsigned(game.standing[group]), unsigned(strategy[gene])
        zone = game.bids.zone[unsigned(game.group_bids[group, 0])]
        price = game.zones.price_eur_mwh[unsigned(zone)]
        lowest = min(span[group, old, 0], span[group, new, 0])
        highest = max(span[group, old, 1], span[group, new, 1])
        if (old != new) & (lowest <= price) & (price <= highest):
            return True
    return False


@inline_kernel
def _add_up(game: Game) -> None:
    total_eur, curve, bids = 0.0, game.curve_eur, game.bids
    for bid in range(unsigned(bids.first[0]), unsigned(bids.first[-1])):
        mw = bids.accepted_mw[bid]
        exposed_mw = mw - game.contracted_mw[bid]
        revenue_eur = exposed_mw * game.zones.price_eur_mwh[unsigned(bids.zone[bid])]
        total_eur += revenue_eur - on_curve(curve[bid, 0], curve[bid, 1], curve[bid, 2], mw)
    game.earned_eur_h[0] = total_eur


@kernel
def improve(game: Game, company: int, strategy: Ints, gene: int) -> float:
    """Set one markup to the lowest of its most profitable values. Gives the profit there."""
    first, end = game.group_bids[game.first_group[company] + gene]
    best, best_eur = 0, -np.inf
    for markup in range(len(game.place)):
        strategy[gene] = markup
        tried_eur = profit(game, company, strategy)
        if tried_eur > best_eur + GAIN_EUR_H:
            best, best_eur = markup, tried_eur
        if max(game.bids.accepted_mw[first:end]) == 0:  # a higher markup would change nothing
            break
    strategy[gene] = best
    return best_eur


@kernel
def climb(game: Game, company: int, strategy: Ints) -> float:
    """Move one markup at a time to its best value, until none gains. Gives the profit there."""
    best_eur, gene, unchanged = profit(game, company, strategy), 0, 0
    while unchanged < len(strategy):
        start = strategy[gene]
        tried_eur = improve(game, company, strategy, gene)
        if tried_eur > best_eur + GAIN_EUR_H:
            best_eur, unchanged = tried_eur, 1
        else:
            strategy[gene], unchanged = start, unchanged + 1
        gene = (gene + 1) % len(strategy)
    return best_eur


@kernel
def best_reply(game: Game, company: int, played: Ints, trial: Ints) -> float:
    """The highest profit found by climbing from `played` and from the best uniform markup.

    This is the best reply itself for a company of one group, and a floor under it for others.
    """
    face_rivals(game, company)
    best, best_eur = 0, -1e300
    for markup in range(len(game.place)):
        trial.fill(markup)
        tried_eur = profit(game, company, trial)
        if tried_eur > best_eur:
            best, best_eur = markup, tried_eur
    if len(trial) < 2:
        return best_eur
    trial.fill(best)
    return max(climb(game, company, trial), climb(game, company, played))


REVISING = 0.5
"""The chance that a company revises its markups in a run."""


@kernel
def revise(game: Game, first: int, end: int, run: int) -> None:
    """The companies from `first` up to `end` may each change their part of `game.choice`.

    Trying each markup of one group at a time takes a few hundred clearings, where the genetic
    algorithm takes thousands. If all companies replied at once they would overshoot together.
    """
    for company in range(first, end):
        strategy = game.choice[game.first_group[company] : game.first_group[company + 1]]
        if len(strategy) and uniform(game.key[company], run) < REVISING:
            face_rivals(game, company)
            for gene in range(len(strategy)):
                improve(game, company, strategy, gene)


class Companies:
    """Companies are sorted by name, and their groups by zone and technology.

    Imports, plants whose energy is limited, and offers of a minimum output bear no markup.
    """

    def __init__(self, supply: Supply) -> None:
        case, plants, settings = supply.case, supply.case.plants, supply.settings
        self.markups, self._cap_eur_mwh = settings.markups(), settings.price_cap_eur_mwh
        names, self.of_plant = np.unique(plants["owner"].to_numpy(object), return_inverse=True)
        self.names: list[str] = names.tolist()
        self._keys, self.plant_keys = name_keys(self.names), name_keys(plants["name"])
        at_cost = plants["technology"].isin([IMPORT, *_known_technologies(settings.at_cost, case)])
        marked_up = plants[~at_cost & ~plants.index.isin(supply.limited)]
        groups = marked_up.groupby(["owner", "zone", "technology"])
        self.groups = groups["p_max_mw"].sum().reset_index()
        group = groups.ngroup().reindex(plants.index, fill_value=-1).to_numpy(np.int64)
        self.group = np.append(group, np.full(len(supply.restarting), -1))
        """[offer]; -1 if it bears no markup."""
        self.of_offer = self.of_plant[supply.offer_plant]

        zones, companies = len(case.zones), np.arange(len(names) + 1)
        self.first_group = np.searchsorted(np.searchsorted(names, self.groups["owner"]), companies)
        home = self.of_offer * zones + supply.offer_zone
        self.offer = np.lexsort((self.group, home))
        """[bid]"""
        homes = companies[:-1, None] * zones + np.arange(zones + 1)
        self._first_bid = np.searchsorted(home[self.offer], homes)
        members = (np.flatnonzero(self.group[self.offer] == group) for group in self.groups.index)
        ends = [(own[0], own[-1] + 1) for own in members]
        self._group_bids = np.array(ends, np.int64).reshape(-1, 2)

    def new_game(
        self, auction: DayAheadAuction, curve_eur: Floats, contracted_mw: Floats, key: np.uint64
    ) -> Game:
        """The arrays are by offer."""
        # One more column, so that the last group's end is an index too.
        base = np.append(auction.hour.offer_eur_mwh[self.offer], 0.0)
        price, ends = bid_price(base, self.markups[:, None], self._cap_eur_mwh), self._group_bids
        span = [f.reduceat(price, ends.ravel(), axis=1)[:, ::2] for f in (np.minimum, np.maximum)]
        owner = np.append(self.of_offer, auction.offers.owner[len(self.offer) :])
        return Game(
            zones=auction.zones,
            offers=auction.offers._replace(owner=owner),
            bids=new_bids(auction.offers, self.offer),
            first_bid=self._first_bid,
            first_group=self.first_group,
            group_bids=ends,
            curve_eur=curve_eur[:, self.offer].T.copy(),
            contracted_mw=contracted_mw[self.offer],
            price_eur_mwh=price[:, :-1].copy(),
            place=np.zeros((len(price), len(self.offer)), np.int64),
            span_eur_mwh=np.transpose(span).copy(),
            key=self._keys ^ key,
            choice=np.zeros(len(ends), np.int64),
            standing=np.zeros(len(ends), np.int64),
            earned_eur_h=np.zeros(1),
        )

    def groups_of(self, company: int) -> slice:
        return slice(*self.first_group[company : company + 2])


def _known_technologies(words: tuple[str, ...], case: Case) -> list[str]:
    """A usual one may be absent from the case, since only a what-if may add it."""
    technologies = [word.strip().lower() for word in words]
    for technology in sorted(set(technologies) - {IMPORT, *case.plants["technology"]}):
        known = sorted({IMPORT, *case.plants["technology"], *technology_table().index})
        if technology not in known:
            raise InputError(
                f"setting 'day_ahead.at_cost': there is no technology '{technology}'; "
                f"the nearest is '{nearest(technology, known)}'"
            )
    return technologies
