"""One browser tab: its pages, its address, and what it gets back after a reload."""

from __future__ import annotations

import os
import secrets
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, cast
from urllib.parse import parse_qsl, urlencode, urlsplit

import solara
from solara.lab.utils.headers import headers as request_headers

from .cases import Cases, ChosenCase
from .desk import StudyDesk
from .frame import Frame
from .pages import backtest, day_ahead, market, questions, reserves, smart, study
from .parts import box, fault, tabs, text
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

_remembered: dict[str, dict[int, Any]] = {}
"""By a tab's token. Solara itself forgets everything on a reload."""
_closed: deque[str] = deque()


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
    """All that one browser tab holds. Two tabs share at most a study that both are watching.

    It starts as a copy of the one whose token it names. A duplicated tab then goes its own way.
    """

    def __init__(self, workspace: Workspace, earlier_token: str = "") -> None:
        self._first = (
            Address("Study", "Report") if is_results(workspace.folder) else Address("Market")
        )
        self.page, self.cases = solara.reactive(self._first.page), Cases(workspace, self._take_case)
        desk = partial(StudyDesk, workspace=workspace, cases=self.cases, page=self.page)
        self._desks = [desk(name, spec) for name, spec in PAGES.items() if name != "Agent"]
        self.desks = {each.name: each for each in self._desks} | {"Agent": self._desks[0]}
        self._lasting: list[Any] = [self.cases.chosen, self.cases.uploaded, self.cases.files]
        self._lasting += [variable for each in self._desks for variable in each.lasting()]
        self.token, self._unsubscribe = secrets.token_hex(16), list[Callable[[], None]]()
        _remembered[self.token] = dict(_remembered.get(earlier_token, {}))
        for place, value in _remembered[self.token].items():
            self._lasting[place].set(value)

    def open(self) -> None:
        note = _remembered[self.token].__setitem__
        self._unsubscribe = [v.subscribe(partial(note, i)) for i, v in enumerate(self._lasting)]
        for inputs in [desk.take_over() for desk in self._desks]:
            if inputs and inputs.chosen:
                self.cases.take(inputs.chosen)
        self.cases.open()
        desk = self.desks["Study"]
        if desk.folder.peek() is None and is_results(desk.workspace.folder):
            desk.folder.set(desk.workspace.folder)
        for desk in self._desks:
            desk.resume()

    def close(self) -> None:
        for end in (*self._unsubscribe, self.cases.loading.close, *(d.close for d in self._desks)):
            end()
        _closed.append(self.token)
        while len(_closed) > _MOST_CLOSED:
            _remembered.pop(_closed.popleft(), None)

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
        first = self.cases.chosen.peek() is None
        for desk in self._desks:
            if not (first and desk.study.peek()):  # one that was taken over has its own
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
            new = Visit(Workspace(), str(earlier_token))
            new.go(Address.of(router.search or ""))
            set_visit(new)

    def stay() -> Callable[[], None] | None:
        if visit is None:
            return None
        visit.open()
        return visit.close

    solara.use_effect(stay, [visit])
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
            tabs(PAGES, visit.page.value, visit.show)
            text(chosen.case.title if chosen else "", "case-title", "span")
        Frame(desk).key(desk.name)
