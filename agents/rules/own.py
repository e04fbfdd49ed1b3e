"""Make a user's rule ready for the compiled loop."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np

from ...core.compiled import uncached_kernel
from ...core.faults import InputError
from .rule import LearningRule, Lesson, RuleSettings


def with_kernel(rule: LearningRule) -> LearningRule:
    # Checked bounds turn a slip in a user's rule into an error instead of a wrong result.
    # `_nrt` lets it create arrays, although its caller cannot.
    plain = getattr(rule.learn, "py_func", rule.learn)
    return replace(rule, learn=uncached_kernel(plain, boundscheck=True, _nrt=True))


def with_settings(rule: LearningRule, defaults: Mapping[str, float]) -> LearningRule:
    """Its `lesson.parameters` then end with these settings, in their order."""
    return replace(rule, parameters=partial(_parameters, rule.parameters, dict(defaults)))


def check_compiles(rule: LearningRule) -> None:
    """Compile it now, where Numba's long complaint can be cut down to its cause and place."""
    row = np.zeros(2)
    arguments = (row, np.zeros((2, 2)), Lesson(0, False, 0.0, row, 0.0, 0, 0.0, row, row))
    learn: Any = rule.learn
    try:
        learn.compile(tuple(map(numba.typeof, arguments)))
    except Exception as error:  # Numba's errors have no common base
        text = re.sub(r"\x1b\[\d*m", "", str(error))
        lines = [line.strip() for line in text.splitlines() if line.strip()] or [repr(error)]
        cause = next((line for line in lines if not line.startswith("Failed in")), lines[0])
        if cause.startswith("No implementation") and len(lines) > lines.index(cause) + 1:
            cause = f"it knows no {lines[lines.index(cause) + 1].removeprefix('>>> ')}"
        place = re.search(r'File "(.+)", line (\d+)', text)
        raise InputError(
            f"Numba cannot compile the rule '{rule.name}': {cause.rstrip('.:')}. A rule takes "
            "(propensity, memory, lesson), and may use numbers, loops and simple NumPy; for any "
            "other Python, write an agent of your own",
            place and f"{place[1]}, line {place[2]}",
        ) from None


def _parameters(
    before: Callable[[RuleSettings], Sequence[float]],
    defaults: Mapping[str, float],
    settings: RuleSettings,
) -> list[float]:
    own = [settings.parameters.get(name, default) for name, default in defaults.items()]
    return [*before(settings), *own]
