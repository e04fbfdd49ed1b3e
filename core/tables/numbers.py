"""Numbers as people write them. "1,234" is settled by its column, then its file, or is refused."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Bools, Floats
from .units import currency_in, factor, parse_unit

_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}
_GRAMMAR = {
    mark: rf"^[-+]?([1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?"
    rf"|(\d+(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?|inf)$"
    for mark, other in _OTHER.items()
}


class CellError(Exception):
    """A fault at a position in a column. `Table` adds the file, row and column."""

    def __init__(self, position: int | np.integer, cause: str) -> None:
        self.position = int(position)
        self.cause = cause


def flags(array: pa.Array) -> Bools:
    return array.to_numpy(zero_copy_only=False, writable=True)


def parse_numbers(
    cells: pa.Array,
    unit: str | None,
    decimal: str | None,
    marks_of_the_file: Callable[[], set[str]],
    usual_decimal: str | None,
) -> Floats:
    """`cells` has no missing values. A unit written in a cell is converted to `unit`."""
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64()).to_numpy()
    plain, scale = _tidy_all(cells, unit)
    fits = _fits(plain)
    for position in np.flatnonzero(~fits["."] & ~fits[","])[:1]:
        cell = cells[position].as_py()[:60]
        if (money := currency_in(cell)) and "eur" in (unit or "") and re.search(r"\d", cell):
            advice = "convert it, or import it with a column map and --rate"
            raise CellError(position, f"{cell!r} is in {money}, and not in euros; {advice}")
        raise CellError(position, f"{cell!r} is not a number")
    shown = (fits["."] != fits[","]).any() and max(fits, key=lambda mark: fits[mark].sum())
    mark = decimal or shown or _choose_mark(plain, marks_of_the_file, usual_decimal)
    for position in np.flatnonzero(~fits[mark])[:1]:
        cause = f"{cells[position].as_py()!r} does not fit the others' decimal {_WORDS[mark]}"
        raise CellError(position, cause)
    plain = pc.replace_substring(pc.replace_substring(plain, _OTHER[mark], ""), mark, ".")
    return plain.cast(pa.float64()).to_numpy() * scale


def decimal_marks(cells: pa.Array) -> set[str]:
    """The decimal marks that some cell shows beyond doubt."""
    fits = _fits(cells)
    return {mark for mark, other in _OTHER.items() if (fits[mark] & ~fits[other]).any()}


def _fits(cells: pa.Array) -> dict[str, Bools]:
    return {mark: flags(pc.match_substring_regex(cells, form)) for mark, form in _GRAMMAR.items()}


def _choose_mark(cells: pa.Array, of_the_file: Callable[[], set[str]], usual: str | None) -> str:
    """For a column that does not show its decimal mark."""
    doubtful = np.flatnonzero(flags(pc.match_substring_regex(cells, "[.,]")))
    if not len(doubtful):
        return "."
    if len(marks := of_the_file()) == 1:
        return next(iter(marks))
    if usual and not pc.any(pc.match_substring(cells, _OTHER[usual])).as_py():
        return usual
    cell = cells[doubtful[0]].as_py()
    whole, fraction = re.sub("[.,]", "", cell), cell.replace(",", ".")
    raise CellError(
        doubtful[0],
        f"{cell!r} is ambiguous: its mark may separate thousands or decimals, and the rest of "
        f"the file does not show which; write {whole} or {fraction}0",
    )


def _tidy_all(cells: pa.Array, unit: str | None) -> tuple[pa.Array, Floats]:
    odd = ~flags(pc.match_substring_regex(cells, r"^[-+]?[\d.,]+([eE][-+]?\d+)?$"))
    scale = np.ones(len(cells))
    if not odd.any():
        return cells, scale
    texts = cells.filter(odd).to_pylist()
    tidied = {text: _tidy(text, unit) for text in set(texts)}
    scale[odd] = [tidied[text][1] for text in texts]
    return pc.replace_with_mask(cells, odd, pa.array([tidied[text][0] for text in texts])), scale


def _tidy(text: str, unit: str | None) -> tuple[str, float]:
    """Leave only a sign, digits and marks, and give the factor of the cell's own unit."""
    if len(text) > 60 or re.search("[²³¹⁰-⁹]", text):  # folding would turn 10² into 102
        return text, 1.0
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text)).removeprefix("'")
    if infinite := re.fullmatch(r"(?i)([-+]?)(inf|infinity|∞)", text):
        return f"{infinite[1]}inf", 1.0
    scale = 1.0
    if unit in ("eur", "eur_mw", "eur_mwh"):  # a spreadsheet's currency format
        text = re.sub(r"^([-(]?)(?:€|EUR) ?| ?(?:€|EUR)$", r"\1", text)
    if unit and (split := re.fullmatch(r"(.*\d) ?([^\d.,)-]+)", text)):
        given = parse_unit(split[2])
        if given and (size := factor(given, unit)):
            text, scale = split[1], size
    text = re.sub(r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2", text)
    if re.fullmatch(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?", text):
        text = re.sub("[ '’]", "", text)
    return text, scale
