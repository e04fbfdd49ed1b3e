"""Input that is hostile, or far too large, gets one quick message."""

import os
import signal
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from balmarket.core.faults import InputError
from balmarket.core.tables import archive, limits, read_table
from balmarket.core.text import decode
from balmarket.core.toml import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["Città", "€", "°C ± 5", "Ærø", "½", "“a” – b", "µ", "²", "ß"])
def test_short_texts_are_not_misread(name, encoding):
    text = f"name,zone,p_mw\n{name},NO,1234.5\n"
    assert decode(text.encode(encoding), "file")[0] == text


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 500 + "]" * 500,
        "a = " + "{b = " * 40 + "1" + "}" * 40,
        "a." * 30_000 + "a = 1",
        "[" + "'a'." * 30_000 + "a]",
        '"' + "a." * 3000 + 'a" = 1',
    ],
    ids=["lists", "tables", "dotted", "heading", "quoted"],
)
def test_deep_toml_is_refused(tmp_path, text):
    (tmp_path / "deep.toml").write_text(text)
    with pytest.raises(InputError, match=r"deep\.toml: .* nested more than 32 deep"):
        read_toml(tmp_path / "deep.toml")


def test_dots_in_text_comments_and_numbers_are_no_nesting(tmp_path):
    dots = "." * 99
    text = f'a = \'{dots}\' # {dots}\nb = """\n"{dots}\\""""\nc = {[0.5] * 99}'
    (tmp_path / "flat.toml").write_text(text)
    assert read_toml(tmp_path / "flat.toml") == {"a": dots, "b": f'"{dots}"', "c": [0.5] * 99}


def test_text_cannot_steer_a_terminal_or_mirror_a_figure(tmp_path, cli):
    (tmp_path / "a.toml").write_text('title = "A \\u001b[31mred"\n"gas \\u202ehigh" = 1')
    assert read_toml(tmp_path / "a.toml") == {"title": "A [31mred", "gas high": 1}
    (tmp_path / "a.csv").write_text("name,x\nA\u202e\x1b[2J,1", "utf-8")
    assert list(read_table(tmp_path / "a.csv", ["name"]).text("name")) == ["A[2J"]
    assert "\x1b" not in cli("case", "check", "no\x1b[2Jwhere")[2]


def test_a_workbook_with_one_far_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "name", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="too many cells"):
        read_table(tmp_path / "far.xlsx")


def test_a_crowded_zip_is_refused_before_it_is_listed(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as packed:
        for number in range(1100):
            packed.writestr(str(number), "")
    monkeypatch.setattr(limits, "MAX_ARCHIVE_FILES", 10)
    with pytest.raises(InputError, match="more than 10 files"):
        archive.is_archive(tmp_path / "many.zip")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM to catch")
def test_sigterm_removes_unpacked_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "bids.zip", "w") as packed:
        packed.writestr("bids.csv", "name")
    program = """
import signal
from balmarket.cli.main import main
from balmarket.core.tables import archive
unpack = archive.unpack
archive.unpack = lambda *given: (unpack(*given), signal.raise_signal(signal.SIGTERM))
main(["clear", "bids.zip", "--need-mw", "1"])
"""
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment)
    assert done.returncode == -signal.SIGTERM
    assert [path.name for path in tmp_path.iterdir()] == ["bids.zip"]
