"""The pieces that every page is made of. Users' text stays text, and is never markup.

Controls have keys. Without one, a control is made anew whenever a part before it comes or goes,
and a click that is on its way to the old one is lost.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import pandas as pd
import solara
from plotly.graph_objects import Figure
from plotly.io.json import to_json_plotly

from ...core.faults import InputError
from ..charts.theme import SYMBOLS, technology_style
from ..report.page import MOST_ROWS, Tile, View, cells
from .jobs import BackgroundTask, describe, in_the_browser

_UNMEASURED = {
    "automargin": False,
    "tickangle": 0,
    "ticklabeloverflow": "allow",
    "tickfont": {"size": 11},
}
"""An axis for which Plotly need not ask the browser how large its labels are."""
_GLYPHS = dict(zip(SYMBOLS, "●■◆▲▼✚✖★", strict=True))


@solara.component_vue("vue/card.vue", vuetify=False)
def _Card(
    title: str,
    classes: list[str],
    options: list[str],
    chosen: str,
    on_chosen: Callable[[str], None] | None,
    sentence: str,
    figure: str,
    height: int,
    table: dict[str, Any] | None,
    command: str,
    legend: list[tuple[str, str, str]] | None,
    event_pick: Callable[[str], None] | None = None,
) -> None: ...


@solara.component_vue("vue/tabs.vue", vuetify=False)
def Tabs(names: list[str], chosen: str, on_chosen: Callable[[str], None]) -> None: ...


@solara.component_vue("vue/tiles.vue", vuetify=False)
def Tiles(tiles: list[Tile]) -> None: ...


@solara.component_vue("vue/entry.vue")
def _Entry(label: str, value: str, waits: bool, example: str, event_tell: Any) -> None: ...


@solara.component_vue("vue/finder.vue")
def _Finder(label: str, names: list[str], chosen: Any, on_chosen: Any, clearable: bool) -> None: ...


class Menu(NamedTuple):
    options: Any
    chosen: Any
    choose: Callable[[Any], None]


def use_menu(options: Collection[Any], first: Any = None) -> Menu:
    """A hook. A choice that is no longer on offer gives way to `first`, or to the first option."""
    chosen, choose = solara.use_state(cast(Any, None))
    return Menu(options, next((c for c in (chosen, first, *options) if c in options), None), choose)


def use_choice(label: str, options: Mapping[Any, str], first: Any = None) -> Any:
    """A hook that draws such a menu, and gives the choice."""
    choice(label, *(menu := use_menu(options, first)))
    return menu.chosen


def card(
    title: str,
    view: View,
    classes: str = "",
    menu: Menu | None = None,
    on_pick: Callable[[str], None] | None = None,
    key: str = "",
    **layout: Any,
) -> None:
    """A report's view as a card. `layout` changes that of its chart.

    A chart that lists technologies as its `meta` gets a key to them, which wraps as text does.
    """
    content, sentence = view.content, view.sentence
    options, chosen, on_chosen = menu or ((), "", None)
    figure, height, table, legend = "", 0, None, None
    if isinstance(content, Figure):
        drawing = _drawing(content, layout)
        figure, height = to_json_plotly(drawing, engine="json"), drawing["layout"]["height"]
        if "meta" in drawing["layout"]:
            looks = {name: technology_style(name) for name in drawing["layout"]["meta"]}
            legend = [(name, _GLYPHS[look.symbol], look.colour) for name, look in looks.items()]
    elif isinstance(content, pd.DataFrame):
        table = {"headings": list(map(str, content.columns)), "rows": cells(content)}
        if len(content) > MOST_ROWS:
            sentence += f" The first {MOST_ROWS} of {len(content):,} rows."
    _Card(
        title=title,
        classes=classes.split(),
        options=list(options),
        chosen=chosen,
        on_chosen=on_chosen,
        sentence=sentence,
        figure=figure,
        height=height,
        table=table,
        command=view.command,
        legend=legend,
        event_pick=on_pick,
    ).key(key or title)


def live_card(title: str, view: View, classes: str = "", *more: Any, **layout: Any) -> None:
    """A `card` of every step. Its margins are fixed: fitted ones would draw it twice, and shake."""
    if isinstance(view.content, Figure):
        own = view.content._layout
        legend = own.get("showlegend", True) and "meta" not in own
        layout["legend"] = {"visible": legend}
        layout["margin"] = {
            "l": 56,
            "r": 62 if "coloraxis" in own or "yaxis4" in own else 16,
            "t": 6 + 18 * legend + 16 * ("grid" in own and bool(own["annotations"])),
            "b": 38,
            "autoexpand": False,
        }
    card(title, view, f"fill {classes}", *more, **layout)


def _drawing(chart: Figure, layout: Mapping[str, Any]) -> dict[str, Any]:
    """Plotly's own ways to copy a chart and update it would take longer than the rest of a step."""
    own = dict(chart._layout)
    for name, value in layout.items():
        own[name] = own.get(name, {}) | value if isinstance(value, dict) else value
    if "margin" in layout:
        own |= {name: own[name] | _UNMEASURED for name in own if name[1:5] == "axis"}
    return {"data": chart._data, "layout": own}


def box(classes: str, tag: str = "div", **attributes: str) -> Any:
    """An element to fill in a `with` block."""
    return solara.v.Html(tag=tag, class_=classes, attributes=attributes)


def text(words: str, classes: str = "", tag: str = "p", **attributes: str) -> Any:
    return solara.v.Html(tag=tag, class_=classes, children=[words], attributes=attributes)


def button(label: str, on_click: Callable[[], Any] | None, main: bool = False, **more: Any) -> None:
    solara.Button(label, on_click=on_click, classes=["main" if main else "plain"], **more)


def choice(label: str, options: Mapping[Any, str], value: Any, tell: Callable[[Any], None]) -> None:
    """A menu of values, each shown by its name. A value that it lacks is shown as it is."""
    options = options if value is None else {**options, value: options.get(value, str(value))}
    by_name = {name: key for key, name in options.items()}
    solara.Select(
        label, values=list(by_name), value=options.get(value), on_value=lambda n: tell(by_name[n])
    ).key(f"menu {label}")


def finder(
    label: str, names: list[str], name: str | None, tell: Callable[..., None], clear: bool = False
) -> None:
    """A menu that is searched by typing. With `clear` it may be left empty."""
    _Finder(label=label, names=names, chosen=name, on_chosen=tell, clearable=clear).key(label)


def entry(
    label: str, value: str, tell: Callable[[str], None], waits: bool = False, example: str = ""
) -> None:
    """A line to type in, or with an `example` several. It tells each key, or `waits` for Enter."""
    _Entry(
        label=label,
        value=value,
        waits=waits,
        example=example,
        event_tell=lambda event: tell(event["text"]),
    ).key(label)


def reading(key: str, read: Callable[[], str]) -> None:
    """Show how typed text was understood, or why it was not."""
    try:
        words, classes = read(), "reading"
    except InputError as error:
        words, classes = _sentence(error.cause), "reading doubt"
    text(words, classes, role="status").key(f"reading {key}")


def _sentence(message: str) -> str:
    message = in_the_browser(message)
    return message[:1].upper() + message[1:]


def same(names: Iterable[str]) -> dict[str, str]:
    """The options of a `choice` whose values are their own names."""
    return {name: name for name in names}


def fault(message: str) -> None:
    if message:
        text(message, "fault", role="alert")


def warnings(notes: Sequence[str], key: str = "") -> None:
    """What was assumed in the user's files, or looks wrong there. Each new `key` unfolds them."""
    if notes:
        with box("notes", "details", open="").key(f"notes {key}"):
            text(f"{len(notes)} warning{'s' * (len(notes) > 1)}", tag="summary")
            for note in notes:
                text(_sentence(note))


@solara.component
def TaskStatus(task: BackgroundTask, stop: str = "Cancel", dismiss: bool = True) -> None:
    """Progress and a way out while it runs; afterwards its fault, until the cause has gone."""
    state = task.state.value
    with box("job"):
        if state.label:
            done = {} if state.fraction is None else {"value": f"{state.fraction:.3f}"}
            told = "" if state.fraction is None else f" {state.fraction:.0%}"
            with box("working"):
                text(f"{state.label}…{told}", tag="span", role="status")
                solara.v.Html(tag="progress", attributes=done).key(str(bool(done)))
            if stop:
                button(stop, task.cancel)
        fault(task.fault)
        if task.fault and dismiss:
            button("Dismiss", task.dismiss)


@solara.component
def Shield(inner: Any, source: object = None) -> None:
    """A fault in one part of the page is told there, and costs the user nothing else.

    The part is tried again once it is drawn from another `source`.
    """
    error, forget = solara.use_exception()
    solara.use_effect(lambda: forget() if error else None, [id(source)])
    message = solara.use_memo(lambda: describe(error) if error else "", [error])
    solara.Div(children=[] if error else [inner], classes=["shield"])
    fault(message)
