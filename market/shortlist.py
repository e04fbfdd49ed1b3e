"""The cheap end of a merit order, found without sorting the rest."""

from __future__ import annotations

from ..core.arrays import Floats, Ints
from ..core.compiled import inline_kernel
from .merit_order import TIE_EUR_MWH


@inline_kernel
def shortlist(
    order: Ints,
    count: int,
    listed_mw: float,
    need_mw: float,
    ask_eur_mwh: Floats,
    offer_mw: Floats,
    low: int,
    high: int,
) -> tuple[int, float]:
    """Merge sellers low..high−1 into the ranked `order[:count]`, whose offers sum to `listed_mw`.

    Keeps the cheapest that cover `need_mw`, and all that tie with the last of them. Returns the
    new count and sum.
    """
    for seller in range(low, high):
        ask = ask_eur_mwh[seller]
        if count > 0 and listed_mw >= need_mw and ask > ask_eur_mwh[order[count - 1]] + TIE_EUR_MWH:
            continue
        if offer_mw[seller] <= 0:
            continue
        i = count
        while i > 0 and ask_eur_mwh[order[i - 1]] > ask:
            order[i] = order[i - 1]
            i -= 1
        order[i] = seller
        count += 1
        listed_mw += offer_mw[seller]
        while True:
            start = count - 1
            level_mw = offer_mw[order[start]]
            floor = ask_eur_mwh[order[start]] - TIE_EUR_MWH
            while start > 0 and ask_eur_mwh[order[start - 1]] >= floor:
                start -= 1
                level_mw += offer_mw[order[start]]
            if start == 0 or listed_mw - level_mw < need_mw:
                break
            count = start
            listed_mw -= level_mw
    return count, listed_mw
