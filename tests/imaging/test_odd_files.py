"""Files that other programs must read, and metadata that is unusual or far too large."""

import re
import struct
import zlib
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
import specimens
import tifffile
from scenes import picture
from specimens import PIXELS

from quatdeblur.imaging import Picture, observe, read_picture, restore, write_picture
from quatdeblur.imaging.files.codecs import jxl
from quatdeblur.imaging.files.codecs.boxes import box
from quatdeblur.imaging.files.codecs.jxl_header import read_header
from quatdeblur.imaging.files.companions import Video
from quatdeblur.imaging.files.metadata import allowance

CAMERA = 'xmlns:GCamera="http://ns.google.com/photos/1.0/camera/" GCamera:MotionPhoto="0"'


def packet(*descriptions):
    inner = "".join(f"<rdf:Description {each}</rdf:Description>" for each in descriptions)
    rdf = f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">{inner}</rdf:RDF>'
    return f'<x:xmpmeta xmlns:x="adobe:ns:meta/">{rdf}</x:xmpmeta>'


def png_with(*chunks):
    plain = bytes(imagecodecs.png_encode(PIXELS))
    added = (struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks)
    return plain[:33] + b"".join(added) + plain[33:]


def packed_xmp(text):
    return b"iTXtXML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(text)


@pytest.fixture
def small_allowance(monkeypatch):
    monkeypatch.setattr(allowance, "MOST_BYTES", 5000)


@pytest.mark.parametrize("channels", [3, 4])
def test_deep_tiff_has_no_predictor_for_imagej_to_refuse(tmp_path, channels):
    write_picture(tmp_path / "a.tif", np.full((9, 9, channels), 300, np.uint16))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert tiff.pages[0].predictor == 1


@pytest.fixture
def motion_xmp(tmp_path):
    nested = 'xmlns:a="urn:two" a:Lens="wide"><a:Place><rdf:Description a:Town="Bern"/></a:Place>'
    xmp = '<?xpacket begin=""?>\n' + packet('xmlns:a="urn:one" a:Rating="4">', nested) + '<?xpacket end="w"?>'
    video = Video(box(b"ftyp", b"mp42") + box(b"mdat", bytes(40)), 5)
    write_picture(tmp_path / "a.jpg", Picture(PIXELS, xmp=xmp.encode(), video=video))
    return re.search(rb"xap/1.0/\0(<x:xmpmeta.*</x:xmpmeta>)", (tmp_path / "a.jpg").read_bytes(), re.DOTALL)[1]


def test_a_motion_photos_only_description_announces_its_video(motion_xmp):
    descriptions = re.findall(rb"<rdf:Description[^>]*>", motion_xmp)
    assert [b'GCamera:MotionPhoto="1"' in each for each in descriptions] == [True]


def test_joining_descriptions_keeps_each_property_in_its_namespace(motion_xmp):
    description = ElementTree.fromstring(motion_xmp)[0][0]
    found = description.get("{urn:one}Rating"), *map(description.findtext, ("{urn:two}Lens", "*/{urn:two}Town"))
    assert found == ("4", "wide", "Bern")


@pytest.mark.parametrize(("encoding", "declared"), [("euc-kr", "EUC-KR"), ("utf-16", "UTF-16"), ("gbk", "GBK")])
def test_xmp_in_another_encoding_is_kept_as_utf_8(opened, encoding, declared):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + packet(f'{CAMERA} xmlns:a="urn:a" a:Title="山">')
    assert "山".encode() in opened(png_with(packed_xmp(text.encode(encoding)))).xmp


def test_xmp_that_is_nested_without_end_is_dropped_by_name(opened):
    loaded = opened(specimens.jpeg(xmp=packet(f"{CAMERA}>" + "<b>" * 3000 + "</b>" * 3000).encode()))
    assert (loaded.xmp, loaded.left_out) == (None, ("damaged or oversized XMP data",))


def test_thumbnails_that_never_close_leave_the_xmp_as_it_is(opened):
    text = b"<xap:Thumbnails>" * 100_000
    assert opened(png_with(packed_xmp(text))).xmp == text


def test_a_pngs_chunks_share_one_allowance(opened, small_allowance):
    assert opened(png_with(*[packed_xmp(b" " * 2000)] * 3)).left_out == (allowance.OVERSIZED,)


@pytest.mark.parametrize(("size", "is_kept"), [(4000, True), (9000, False)])
def test_a_packed_box_is_unpacked_only_within_the_allowance(opened, small_allowance, size, is_kept):
    data = bytes(imagecodecs.jpegxl_encode(PIXELS, usecontainer=True))
    loaded = opened(data + box(b"brob", b"xml " + imagecodecs.brotli_encode(b"x" * size)))
    assert (loaded.xmp, loaded.left_out) == ((b"x" * size, ()) if is_kept else (None, (allowance.OVERSIZED,)))


def test_a_tiffs_values_share_one_allowance(tmp_path, small_allowance):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, extratags=[(tag, "s", 0, "x" * 2000) for tag in (269, 315, 316)])
    assert read_picture(tmp_path / "a.tif").left_out == (allowance.OVERSIZED,)


def test_bytes_after_a_pngs_exif_text_are_passed_over(opened):
    exif = b"II*\0\x08\0\0\0" + specimens.directory("<", 8, {272: (2, b"Model 9\0")})
    text = f"tEXtRaw profile type exif\0\nexif\n{len(exif)}\n{exif.hex()}\n".encode() + b"\0\xfe"
    assert b"Model 9" in opened(png_with(text)).exif


@pytest.mark.parametrize("depth", [8, 9, 10])
def test_lossy_jpeg_xl_is_decoded_more_deeply_than_it_asks(depth):
    ramp = np.tile(np.linspace(0, 6, 64)[:, None], (16, 1, 4)).astype(np.uint8 if depth == 8 else np.uint16)
    stream = bytes(imagecodecs.jpegxl_encode(ramp, distance=0.5, bitspersample=depth, usecontainer=False))
    deep = jxl.deepened(stream)
    assert read_header(deep).depth >= 12
    assert len(np.unique(imagecodecs.jpegxl_decode(deep))) > len(np.unique(imagecodecs.jpegxl_decode(stream)))


def test_half_floats_near_their_limit_stay_finite():
    blurred = observe(picture("coffee", 70, 90), "defocus:radius=3").to_rgb()
    bright = (blurred.clip(0) / blurred.max() * 65400).astype(np.float16)
    assert np.isfinite(restore(bright, "defocus:radius=3", quality="fast")).all()


@pytest.mark.parametrize("shape", [(1, 300), (200, 1), (1, 1)])
def test_one_row_or_column_is_left_alone(shape):
    line = np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)
    assert np.array_equal(restore(line), line)
