"""One browser tab: its pages, its address, and what it gets back after a reload."""

from __future__ import annotations

import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast
from urllib.parse import parse_qsl, urlencode, urlsplit

import solara
from solara.lab.utils.headers import headers as request_headers

from .cases import Cases, ChosenCase
from .desk import StudyDesk
from .frame import Frame
from .jobs import variable
from .pages import backtest, day_ahead, market, questions, reserves, smart, study
from .parts import Tabs, box, fault, text
from .server import LOOPBACK
from .workspace import Workspace, is_results

PAGES = {
    "Market": market.PAGE,
    "Agent": market.PAGE,
    "Reserves": reserves.PAGE,
    "Study": study.PAGE,
    "Questions": questions.PAGE,
    "Backtest": backtest.PAGE,
    "Day-ahead": day_ahead.PAGE,
    "Smart balancing": smart.PAGE,
}
_MOST_CLOSED = 8
"""A closed tab looks like one that is reloading, so the last few are remembered."""

_visits: dict[str, Visit] = {}
"""By the token of their tab."""


class Address(NamedTuple):
    """Where the user is. An empty field stands for the first page, or for that page's first."""

    page: str = ""
    tab: str = ""
    plant: str = ""

    @classmethod
    def of(cls, query: str) -> Address:
        return cls(**{name: value for name, value in parse_qsl(query) if name in cls._fields})

    @property
    def query(self) -> str:
        return urlencode({name: value for name, value in self._asdict().items() if value})


class Visit:
    """All that one browser tab holds. It outlasts the page, which a reload makes anew."""

    def __init__(self, workspace: Workspace) -> None:
        self.token, self.pages_open = secrets.token_hex(16), 0
        self.page, self.cases = variable(""), Cases(workspace, self._take_case)
        shared = workspace, self.cases, self.page
        self.desks = {name: StudyDesk(spec, *shared) for name, spec in PAGES.items()}
        self.desks["Agent"], self._first = self.desks["Market"], Address("Market")
        if is_results(workspace.folder):
            self._first = Address("Study", "Report")
            self.desks["Study"].open(workspace.folder)
        self.go(self._first)

    @classmethod
    def open(cls, workspace: Workspace, token: str) -> Visit:
        """That of a reloaded tab; else that of a closed one whose study runs on; else a new one."""
        left = (each for each in list(_visits.values()) if each.studying and not each.pages_open)
        visit = _visits.get(token) or next(left, None) or cls(workspace)
        _visits[visit.token] = visit
        visit.pages_open += 1
        visit._forget_models()
        visit.cases.open()
        return visit

    @property
    def studying(self) -> bool:
        return any(desk.running.busy for desk in self.desks.values())

    def close(self) -> None:
        self.pages_open -= 1
        _visits[self.token] = _visits.pop(self.token, self)  # the last to close is kept longest
        if not self.pages_open:
            self._forget_models()
        idle = [each for each in list(_visits.values()) if not (each.pages_open or each.studying)]
        for visit in idle[:-_MOST_CLOSED]:
            _visits.pop(visit.token, None)

    def _forget_models(self) -> None:
        for desk in self.desks.values():
            if desk.live:
                desk.live.forget()

    def address(self) -> Address:
        page = self.page.value
        desk = self.desks[page]
        return Address(page, desk.tab.value, desk.view.value.get("plant", "") * (page == "Agent"))

    def go(self, address: Address) -> None:
        page, tab, plant = address if address.page in PAGES else self._first
        self.desks[page].tab.set(tab or PAGES[page].home)
        if page == "Agent":
            self.desks[page].look(plant=plant)
        self.show(page)

    def show(self, page: str) -> None:
        if self.cases.chosen.peek() is not None:  # the user has gone on with the case they had
            self.cases.loading.dismiss()
        self.page.set(page)

    def _take_case(self, chosen: ChosenCase) -> None:
        for desk in self.desks.values():
            desk.take_case(chosen)


@solara.component_vue("vue/arrival.vue", vuetify=False)
def _Arrival(token: str, event_arrive: Callable[[Any], None]) -> None: ...


@solara.component
def Layout(children: Sequence[Any] = ()) -> None:
    """In place of Solara's own bar and drawer."""
    solara.Div(children=list(children), classes=["frame"])


def is_own_page(headers: Mapping[str, Sequence[str]], bound_to: str) -> bool:
    """Browsers let any site connect to localhost; only the dashboard's own page is served."""
    host, origin = (next(iter(headers.get(name, ())), "") for name in ("host", "origin"))
    if origin and urlsplit(origin).netloc != host:
        return False
    return bound_to not in LOOPBACK or urlsplit(f"//{host}").hostname in LOOPBACK


@solara.component
def Page() -> None:
    solara.Title("balmarket")
    if is_own_page(request_headers.value or {}, os.environ.get("SERVER_NAME", "")):
        _BrowserTab()
    else:
        fault("Open the dashboard at the address that it printed, or serve it with --host.")


@solara.component
def _BrowserTab() -> None:
    """The visit starts once the browser has told whether this tab had one before."""
    visit, set_visit = solara.use_state(cast(Visit | None, None))
    router = solara.use_router()

    def arrive(earlier_token: object) -> None:
        if visit is None:
            new = Visit.open(Workspace(), str(earlier_token))
            new.go(Address.of(router.search or ""))
            set_visit(new)

    solara.use_effect(lambda: visit.close if visit else None, [visit])
    with box(""):
        _Arrival(token=visit.token if visit else "", event_arrive=arrive)
        if visit is not None:
            _AddressBar(visit)
            Dashboard(visit)


@solara.component
def _AddressBar(visit: Visit) -> None:
    """It follows the page, so that Back, Forward and bookmarks work."""
    router, address = solara.use_router(), visit.address()
    query = router.search or ""
    known = solara.use_ref(cast(tuple[str, Address], (query, address)))

    def follow() -> None:
        if query != known.current[0]:  # the browser has moved
            visit.go(Address.of(query))
            known.current = query, visit.address()
        elif address != known.current[1]:
            known.current = address.query, address
            router.push(f"{router.path}?{address.query}")

    solara.use_effect(follow, [query, address])


@solara.component
def Dashboard(visit: Visit) -> None:
    desk = visit.desks[visit.page.value]
    chosen = desk.form.inputs.value.chosen
    with box("dashboard"):
        with box("top", "header"):
            text("balmarket", "brand", "b")
            Tabs(names=list(PAGES), chosen=visit.page.value, on_chosen=visit.show)
            text(chosen.case.title if chosen else "", "case-title", "span")
        Frame(desk).key(str(id(desk)))
