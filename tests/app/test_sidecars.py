"""Stars and rejections in XMP sidecars."""

import shutil
import subprocess

import pytest
from gestures import dismiss, press
from sittings import Sitting

from quatdeblur.app.models.shoot import culling
from quatdeblur.app.shoot.sidecars import read_sidecars, write_sidecars
from quatdeblur.imaging.files.metadata.ratings import EMPTY, rating_in, with_rating

XMP = 'xmlns:xmp="http://ns.adobe.com/xap/1.0/"'
DARKTABLE = f"""<?xml version="1.0" encoding="UTF-8"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="XMP Core 4.4.0-Exiv2">
 <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
  <rdf:Description rdf:about=""
    {XMP}
    xmlns:darktable="http://darktable.sf.net/"
   xmp:Rating="1"
   darktable:history_end="1">
   <darktable:history>
    <rdf:Seq>
     <rdf:li darktable:operation="exposure" darktable:params="gz03eJxjYGCwY&amp;é" darktable:multi_name=""/>
    </rdf:Seq>
   </darktable:history>
  </rdf:Description>
 </rdf:RDF>
</x:xmpmeta>
""".encode()
UNRATED = DARKTABLE.replace(b'   xmp:Rating="1"\n', b"")
NESTED = (
    b'<darktable:old><rdf:Description xmp:Rating="2"/></darktable:old><xmp:Rating>1</xmp:Rating><darktable:history>'
)
needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="ExifTool is not installed")


@pytest.mark.parametrize(
    ("xmp", "old", "new"),
    [
        (DARKTABLE, b'Rating="1"', b'Rating="-1"'),
        (b"\xef\xbb\xbf" + DARKTABLE.replace(b"\n", b"\r\n"), b'Rating="1"', b'Rating="-1"'),
        (
            DARKTABLE.replace(b'xmp:Rating="1"', b"xap:Rating = '1.0'").replace(b"xmlns:xmp", b"xmlns:xap"),
            b"'1.0'",
            b"'-1'",
        ),
        (UNRATED.replace(b"<darktable:history>", NESTED), b">1<", b">-1<"),
    ],
    ids=["darktable", "Windows", "another prefix", "an element, after another photo's rating"],
)
def test_a_rating_is_read_and_changed_and_no_other_byte_is(xmp, old, new):
    assert (rating_in(xmp), with_rating(xmp, -1)) == (1, xmp.replace(old, new))


def test_a_sidecar_without_a_rating_only_gains_one():
    rated = with_rating(UNRATED, 4)
    added = b' <rdf:Description rdf:about="" %s xmp:Rating="4"/>\n' % XMP.encode()
    assert (rating_in(UNRATED), rating_in(rated), rated.replace(added, b"")) == (None, 4, UNRATED)


@pytest.fixture
def shot(tmp_path):
    (tmp_path / "a.jpg").write_bytes(b"original")
    return tmp_path / "a.jpg"


@pytest.mark.parametrize("trouble", ["damaged", "read-only", "changed"])
def test_a_sidecar_in_trouble_is_left_as_it_is_and_named(shot, trouble):
    (sidecar := shot.with_name("a.jpg.xmp")).write_bytes(DARKTABLE[:400] if trouble == "damaged" else DARKTABLE)
    known = read_sidecars(shot)
    if trouble == "changed":
        sidecar.write_bytes(DARKTABLE + b"\n")
    sidecar.chmod(0o444 if trouble == "read-only" else 0o644)
    before, (problem,) = sidecar.read_bytes(), write_sidecars(shot, 5, known).problems
    assert (sidecar.read_bytes(), problem.startswith("a.jpg.xmp"), trouble in problem) == (before, True, True)


def test_a_jpeg_leaves_the_short_name_to_its_raw_twin(shot):
    shot.with_suffix(".NEF").touch()
    for photo, rating in ((shot.with_suffix(".NEF"), 5), (shot, 2)):
        write_sidecars(photo, rating, read_sidecars(photo))
    ratings = {path.name: rating_in(path.read_bytes()) for path in shot.parent.glob("*.xmp")}
    assert ratings == {"a.xmp": 5, "a.NEF.xmp": 5, "a.jpg.xmp": 2}


@needs_exiftool
@pytest.mark.parametrize("before", [None, DARKTABLE, UNRATED], ids=["new", "darktable", "unrated"])
def test_exiftool_reads_our_rating_and_we_read_its(shot, before):
    sidecar = shot.with_name("a.jpg.xmp")
    if before:
        sidecar.write_bytes(before)
    write_sidecars(shot, -1, read_sidecars(shot))
    theirs = subprocess.check_output(["exiftool", "-s3", "-XMP-xmp:Rating", "-Warning", sidecar], text=True)
    subprocess.check_output(["exiftool", "-overwrite_original", "-XMP-xmp:Rating=3", sidecar])
    assert (theirs.splitlines()[0], read_sidecars(shot).rating) == ("-1", 3)


def test_the_window_writes_what_was_chosen_and_names_a_damaged_sidecar(window, photo, folder, settle):
    originals = {path: path.read_bytes() for path in folder.iterdir()}
    (folder / "b.xmp").write_text("<x:xmpmeta")
    for key in ("4", "K", "X"):
        press(window, key)
    window.menus.actions["Write Ratings to Sidecars"].trigger()
    settle()
    assert "b.xmp was left as it is" in dismiss(window)
    assert [read_sidecars(folder / name).rating for name in ("a.png", "b.png", "c.png")] == [4, -1, None]
    assert all(path.read_bytes() == data for path, data in originals.items())


def test_the_window_reads_sidecars_on_request_and_that_is_undone(window, photo, folder, settle):
    press(window, "2")
    (folder / "a.xmp").write_bytes(with_rating(EMPTY, 5))
    window.menus.actions["Read Ratings from Sidecars"].trigger()
    settle()
    read = photo.shoot.entries[0].stars
    press(window, "Ctrl+Z")
    assert (read, photo.shoot.entries[0].stars) == (5, 2)


@pytest.mark.parametrize(("theirs", "expected"), [(1, 4), (2, 2)], ids=["only its history", "its rating"])
def test_a_sidecar_is_read_on_opening_and_overrules_our_stars_only_if_its_rating_has_changed(folder, theirs, expected):
    (folder / "a.png.xmp").write_bytes(DARKTABLE)
    (folder / "c.xmp").write_bytes(with_rating(EMPTY, -1))
    with Sitting("home") as sitting:
        assert [(each.mark, each.stars) for each in sitting.open(folder).shoot.entries] == [
            ("", 1),
            ("", 0),
            ("rejected", 0),
        ]
        culling.rate(sitting.shoot, 4)
    (folder / "a.png.xmp").write_bytes(with_rating(DARKTABLE, theirs).replace(b"exposure", b"crop"))
    with Sitting("home") as sitting:
        assert sitting.open(folder).entry("a.png").stars == expected
