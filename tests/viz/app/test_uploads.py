import io
import zipfile

import pytest

from balmarket.core.faults import InputError
from balmarket.viz.dashboard import cases
from balmarket.viz.dashboard.cases import Upload, read_upload
from balmarket.viz.dashboard.jobs import BackgroundTask


@pytest.fixture
def send(tmp_path, monkeypatch):
    """Upload files; nothing may come to lie beside their folder."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def send(files, stated=None):
        announced = [{"name": name, "size": stated or len(data)} for name, data in files.items()]
        try:
            upload = Upload(announced, dict(enumerate(files.values())))
            return upload.name, {p.name: p.read_bytes() for p in upload.folder.iterdir()}
        finally:
            assert all(p.parent.name == ".arriving" for p in tmp_path.rglob("*") if p.is_file())

    return send


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def test_pieces_are_joined(draw, until):
    files, got = {"plants.csv": b"name,zone", "Zeitreihe März.xlsx": b"12"}, []
    (box,) = draw(cases._UploadBox("", got.append, BackgroundTask())).widgets("vue_piece")
    for _ in range(2):  # nothing is left over for the second upload
        for place, data in enumerate(files.values()):
            box.vue_piece(place, [data[:3]])
            box.vue_piece(place, [data[3:]])
        box.vue_finish([{"name": name, "size": len(data)} for name, data in files.items()])
        upload = until(lambda: got and got.pop())
        assert {path.name: path.read_bytes() for path in upload.folder.iterdir()} == files
        assert upload.name == "Your case"


@pytest.mark.parametrize(
    "name", ["../plants.csv", "a/b.csv", "a\\b.csv", "..", "", "a\0.csv", "NUL.csv", "x" * 300]
)
def test_a_name_that_is_no_plain_name_is_refused(send, name):
    with pytest.raises(InputError, match="cannot be a file's name"):
        send({name: b"data"})


@pytest.mark.parametrize(
    ("stated", "cause"), [(2, "did not arrive"), (9, "did not arrive"), (10**9, "the limit is")]
)
def test_sizes_are_checked(send, stated, cause):
    with pytest.raises(InputError, match=cause):
        send({"plants.csv": b"data"}, stated)


def test_a_zip_as_a_mac_makes_it_gives_the_cases_files(send):
    inner = {"plants.csv": b"p", "series.csv": b"s"}
    litter = {"__MACOSX/My case/._series.csv": b"x", "My case/.DS_Store": b"x", "README": b"x"}
    archive = zipped(litter | {f"My case/{name}": data for name, data in inner.items()})
    assert send({"My case.zip": archive, ".DS_Store": b"x"}) == ("My case", inner)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (["a/series.csv", "b/series.csv"], "holds 2 cases"),
        (["series.csv", "SERIES.csv"], "two files are named"),
        ([f"{n}.csv" for n in range(201)], "201 files"),
    ],
)
def test_a_bad_zip_is_refused(send, members, cause):
    with pytest.raises(InputError, match=rf"^case\.zip: .*{cause}"):
        send({"case.zip": zipped(dict.fromkeys(members, b"data"))})


@pytest.mark.parametrize(
    "name", ["../series.csv", "/series.csv", "a\\..\\..\\series.csv", "C:/series.csv"]
)
def test_a_zips_file_never_lands_outside_the_upload(send, name):
    assert send({"case.zip": zipped({name: b"data"})}) == ("case", {"series.csv": b"data"})


def test_a_zip_is_held_to_the_limit_when_unpacked(send, monkeypatch):
    monkeypatch.setattr(cases, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="100,000 bytes, and the limit is 10,000"):
        send({"case.zip": zipped({"series.csv": bytes(100_000)})})


def test_a_file_that_is_no_zip(send):
    with pytest.raises(InputError, match=r"^case\.zip: it cannot be unpacked .*not a zip file"):
        send({"case.zip": b"name,zone"})


def test_other_tools_files_are_imported(tmp_path):
    (files := tmp_path / "files").mkdir()
    (files / "list.csv").write_text("Name,Fueltype,Country,Capacity\nA,Oil,Estonia,900\n")
    with pytest.raises(InputError, match=r"no usable series\.csv"):
        read_upload(files, tmp_path / "first")
    (files / "x.csv").write_text("time,GW\n2024-01-01 00:00Z,0.5\n2024-01-01 01:00Z,0.6\n")
    (files / "x.toml").write_text('[series]\nload_mw = { column = "GW", unit = "GW" }')
    _, case = read_upload(files, tmp_path / "second")
    assert (case.zones, case.series["load_mw"].tolist()) == (("EE",), [500, 600])
    assert any("Typical figures" in note for note in case.notes)
