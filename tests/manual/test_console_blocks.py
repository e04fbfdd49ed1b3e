"""benchmarks/manual.py finds a figure that has gone stale, and mends it."""

import runpy
from pathlib import Path

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "manual.py"))
PAGE = """```console
$ balmarket run my-case
$ balmarket run   # a comment
Cost   1,200 EUR
Energy 7 MWh
A line that is gone
```
"""


def test_only_the_stale_figure_is_rewritten(tmp_path, capsys):
    page = tmp_path / "page.md"
    page.write_text(PAGE, encoding="utf-8")
    printed = {"balmarket run": ["Title", "Cost  −950.5 EUR", "Energy     7 MWh"]}
    assert BENCHMARK["check"](page, True, printed) == 2
    assert page.read_text(encoding="utf-8") == PAGE.replace(" 1,200", "−950.5")
    told = capsys.readouterr().out
    assert "not run: balmarket run my-case" in told
    assert "A line that is gone\n  printed: no line with these words" in told
