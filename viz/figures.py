"""A report's charts as files for a journal, written by Kaleido, which is Plotly's exporter."""

import logging
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from plotly.graph_objects import Figure

from ..batch.storage.results import Results, open_results
from ..core.faults import InputError, nearest
from ..core.writing import write_keeping
from .report import build_page

FORMATS = ("pdf", "svg", "png")
COLUMN_MM, PAGE_MM, TYPE_PT = 89, 183, 7
"""The usual widths of one column and of two, and the size of the lettering."""
PNG_DPI = 600
_PX_AN_INCH, _SCREEN_TYPE_PX, _PDF_FRAME_IN = 96, 12, 0.1
_SHRINK = TYPE_PT / 72 * _PX_AN_INCH / _SCREEN_TYPE_PX
"""A chart is laid out as on the screen, and then shrunk as a whole."""

log = logging.getLogger(__name__)


def write_figures(
    results: Results | str | Path,
    out: str | Path,
    format: str = "pdf",
    only: str | Sequence[str] = (),
) -> list[Path]:
    """Write each chart of a study's report into a folder, with `captions.txt`, and list the charts.

    A chart is 89 mm wide, or 183 mm if it has several panels, and is lettered in 7-point type.
    A file that held something else is kept, as in `figure-2.earlier-1.pdf`.

    Args:
        results: A study's results, or their folder.
        out: The folder to write into.
        format: "pdf", "svg" or "png".
        only: Write only the charts whose title holds one of these texts, such as "Figure 2".
    """
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'; choose one of {', '.join(FORMATS)}")
    if (out := Path(out).expanduser()).is_file():
        raise InputError("this is a file; the figures need a folder", out)
    charts = list(_charts(results if isinstance(results, Results) else open_results(results)))
    if not charts:
        raise InputError("the report of this study has no charts")
    titles = [title for title, _, _ in charts]
    wanted = [text.casefold() for text in ([only] if isinstance(only, str) else only)]
    for text in wanted:
        if not any(text in title.casefold() for title in titles):
            raise InputError(
                f"no chart's title holds '{text}'; the nearest is '{nearest(text, titles)}'"
            )
    files: dict[str, tuple[str, str, Any]] = {}
    for title, sentence, chart in charts:
        if not wanted or any(text in title.casefold() for text in wanted):
            stem = re.sub(r"[\W_]+", "-", title.casefold()).strip("-")[:80]
            names = (f"{stem}{f'-{n + 1}' * bool(n)}.{format}" for n in range(len(files) + 1))
            files[next(name for name in names if name not in files)] = title, sentence, chart
    captions = "".join(f"{name}\n{title}. {text}\n\n" for name, (title, text, _) in files.items())
    with tempfile.TemporaryDirectory(prefix="balmarket-") as drafts:
        _export([_for_print(chart, Path(drafts, name)) for name, (*_, chart) in files.items()])
        contents = {name: _undated(Path(drafts, name).read_bytes()) for name in files}
    kept = [write_keeping(out / name, each) for name, each in contents.items()]
    kept.append(write_keeping(out / "captions.txt", captions))
    if count := sum(path is not None for path in kept):
        log.warning(f"{out} held other files of these names: {count} kept as NAME.earlier-N.")
    return [out / name for name in files]


def _undated(content: bytes) -> bytes:
    """So that the same PDF replaces itself. Blanks keep its offsets right."""
    date = rb"/(CreationDate|ModDate) \(D:[\d+\-'Z]+\)"
    return re.sub(date, lambda found: b" " * len(found[0]), content)


def _charts(results: Results) -> Iterator[tuple[str, str, Any]]:
    """The title, the sentence and the chart of each view."""
    for card in (card for section in build_page(results).sections for card in section.cards):
        for name, view in card.views.items():
            if isinstance(view.content, Figure):
                title = f"{card.title}: {name}" if len(card.views) > 1 else card.title
                yield title, view.sentence, view.content.to_plotly_json()


def _for_print(chart: dict[str, Any], path: Path) -> dict[str, Any]:
    """What Kaleido needs to draw it."""
    layout = chart["layout"]
    layout["font"] |= {
        "family": "Helvetica, Arial, 'Liberation Sans', sans-serif",
        "color": "black",
    }
    for name, axis in layout.items():
        if name[1:5] == "axis":
            axis.setdefault("title", {})["font"] = {"size": _SCREEN_TYPE_PX}
            axis |= {"showline": True, "linecolor": "black"}
    headings = [n for n in layout.get("annotations", ()) if n.get("xref", "").endswith(" domain")]
    for letter, heading in zip(ascii_lowercase, headings, strict=False):
        heading["text"] = f"<b>({letter})</b> {heading['text']}"
    inches, scale = (PAGE_MM if "xaxis2" in layout else COLUMN_MM) / 25.4, _SHRINK
    if path.suffix == ".pdf":
        # Kaleido shrinks it into a frame, and cuts off the foot of a page that is wider than high.
        scale /= 1 - 2 * _PDF_FRAME_IN / inches
        layout["margin"] |= {"b": 72 if "xaxis2" in layout else 56}
    width_px = inches * _PX_AN_INCH / scale
    scale *= PNG_DPI / _PX_AN_INCH if path.suffix == ".png" else 1
    size = {"width": round(width_px), "height": layout["height"], "scale": scale}
    return {"fig": chart, "path": path, "opts": {"format": path.suffix[1:], **size}}


def _export(figures: list[dict[str, Any]]) -> None:
    try:
        import kaleido
        from kaleido.errors import BrowserClosedError, BrowserFailedError, ChromeNotFoundError
    except ImportError:
        cause = "writing figures needs Kaleido: pip install 'balmarket[figures]'"
        raise InputError(cause) from None
    try:
        # Left to itself, Kaleido would fetch MathJax from the internet.
        kaleido.write_fig_from_object_sync(figures, kopts={"mathjax": False}, cancel_on_error=True)
    except (ChromeNotFoundError, BrowserFailedError, BrowserClosedError):
        raise InputError(
            "writing figures needs Chrome or Chromium, and none would start; install one, run "
            "`plotly_get_chrome`, or name yours in BROWSER_PATH"
        ) from None
