"""A command replaces only the files that it wrote itself, and keeps a copy of each."""

from __future__ import annotations

import sys
from pathlib import Path

from ..core.faults import InputError
from ..core.writing import write_keeping


def refuse_to_overwrite(out: Path, header: str) -> None:
    """Such a file begins with the first sentence of `header`, which ends in the command's name."""
    mark = header.partition(".")[0]
    if out.is_file():
        with out.open("rb") as file:
            opening = file.read(len(mark))
        if opening and opening != mark.encode():
            cause = f"it exists and was not written by {mark.split()[-1]}; choose another --out"
            raise InputError(cause, out)
    elif out.exists():
        raise InputError("this is no ordinary file; choose another --out", out)


def write_settings(out: Path, text: str) -> None:
    if kept := write_keeping(out, text):
        print(f"note: {out} held other settings, which are kept as {kept}", file=sys.stderr)
