import io

import imagecodecs
import numpy as np
import pytest
import specimens
import tifffile
from oracles import ROOT
from PIL import Image, ImageCms
from specimens import PIXELS

from quatdeblur.imaging import Picture, read_picture, write_picture
from quatdeblur.imaging.files.codecs import jxl
from quatdeblur.imaging.files.codecs.boxes import box
from quatdeblur.imaging.files.original import output_name
from quatdeblur.imaging.files.profiles import ADOBE_RGB, PRIMARIES, PROPHOTO, Space
from quatdeblur.imaging.files.raw import development

STACK = np.random.default_rng(0).integers(0, 65536, (2, 3, 10, 12)).astype(np.uint16)


def saved_again(tmp_path, suffix="tif"):
    losses = write_picture(tmp_path / f"out.{suffix}", read_picture(tmp_path / "in.tif"))
    return tmp_path / f"out.{suffix}", losses


def test_a_cr3s_camera_data_is_gathered_from_its_boxes():
    first, details = (
        box(name, b"II*\0\x08\0\0\0" + specimens.directory("<", 8, {tag: (2, text)}))
        for name, tag, text in ((b"CMT1", 272, b"Model 7\0"), (b"CMT2", 42036, b"A lens\0"))
    )
    exif = Image.Exif()
    exif.load(development.camera_data(box(b"ftyp", b"crx ") + box(b"moov", first + details)))
    assert (exif[272], exif.get_ifd(34665)[42036]) == ("Model 7", "A lens")


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"truncate": True}])
def test_an_imagej_hyperstack_keeps_its_planes_and_calibration(tmp_path, options):
    facts = {"axes": "ZCYX", "unit": "nm", "spacing": 250.0, "Labels": list("abcdéf")}
    tifffile.imwrite(tmp_path / "in.tif", STACK, imagej=True, resolution=((1, 65), (1, 70)), metadata=facts, **options)
    target, losses = saved_again(tmp_path)
    with tifffile.TiffFile(target) as saved:
        assert (np.array_equal(saved.asarray(), STACK), saved.series[0].axes, losses) == (True, "ZCYX", [])
        assert [saved.imagej_metadata[key] for key in ("unit", "spacing", "Labels")] == ["nm", 250, list("abcdéf")]
        assert saved.pages[0].resolution == pytest.approx((1 / 65, 1 / 70))


def test_an_ome_stack_keeps_its_description(tmp_path):
    tifffile.imwrite(
        tmp_path / "in.tif", STACK, ome=True, metadata={"axes": "TZYX", "PhysicalSizeX": 0.11}, photometric=1
    )
    with tifffile.TiffFile(saved_again(tmp_path)[0]) as saved:
        assert (np.array_equal(saved.asarray(), STACK), saved.series[0].axes) == (True, "TZYX")
        assert 'PhysicalSizeX="0.11"' in saved.ome_metadata


def test_a_fine_resolution_in_centimetres_is_kept(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", STACK[0, 0], resolution=(90000, 90000), resolutionunit="centimeter")
    with tifffile.TiffFile(saved_again(tmp_path)[0]) as saved:
        assert (saved.pages[0].resolution, saved.pages[0].resolutionunit) == ((90000, 90000), 3)


def test_another_format_names_the_planes_that_it_loses(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", STACK, imagej=True)
    target, losses = saved_again(tmp_path, "png")
    assert "stack of 6 planes" in " ".join(losses)
    assert b"ImageJ" not in target.read_bytes()


def test_sixteen_bit_jpeg_xl_is_not_labelled_as_linear(tmp_path):
    deep = PIXELS.astype(np.uint16) * 257
    write_picture(tmp_path / "a.jxl", Picture(deep))
    (tmp_path / "linear.jxl").write_bytes(imagecodecs.jpegxl_encode(deep, lossless=True))
    assert np.array_equal(read_picture(tmp_path / "a.jxl").for_screen(), PIXELS)
    assert read_picture(tmp_path / "linear.jxl").for_screen().mean() > PIXELS.mean() + 30


@pytest.mark.parametrize("space", [Space(PRIMARIES[12]), Space(PRIMARIES[9], 1.0), ADOBE_RGB, PROPHOTO])
def test_jpeg_xl_keeps_a_usual_colour_space(tmp_path, space):
    wide = Picture(PIXELS, icc=space.profile())
    assert write_picture(tmp_path / "a.jxl", wide) == []
    loaded = read_picture(tmp_path / "a.jxl")
    assert np.array_equal(loaded.pixels, PIXELS)
    assert np.allclose(loaded.for_screen(), wide.for_screen(), atol=1)


def test_jpeg_xl_converts_an_unusual_profile_and_says_so(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    odd = Picture(PIXELS, icc=srgb.replace(b"rXYZ", b"tXYZ").replace(b"gXYZ", b"rXYZ").replace(b"tXYZ", b"gXYZ"))
    assert "converted to sRGB" in write_picture(tmp_path / "a.jxl", odd)[0]
    assert np.array_equal(read_picture(tmp_path / "a.jxl").pixels, odd.for_screen())


def test_ten_bit_jpeg_xl_fills_the_scale(tmp_path):
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode(np.full((9, 9, 3), 1023, np.uint16), bitspersample=10))
    assert read_picture(tmp_path / "a.jxl").pixels.min() > 65000


def test_a_jpeg_packed_as_jpeg_xl_opens_as_that_jpeg(tmp_path):
    data = specimens.jpeg(icc_profile=ADOBE_RGB.profile())
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(data))
    loaded, expected = read_picture(tmp_path / "a.jxl"), Image.open(io.BytesIO(data))
    assert (np.array_equal(loaded.pixels, expected), loaded.icc) == (True, expected.info["icc_profile"])


# Both are plain green in Display P3's primaries, from cjxl, with a profile whose curve JPEG XL has no number for.
LOSSLESS, LOSSY = (ROOT / "tests" / "files" / f"{kind}_with_profile.jxl" for kind in ("lossless", "lossy"))


@pytest.mark.skipif(not hasattr(imagecodecs, "jpegxl_info"), reason="it needs imagecodecs 2026.11, and so Python 3.12")
@pytest.mark.parametrize("path", [LOSSLESS, LOSSY], ids=["lossless", "lossy"])
def test_jpeg_xl_with_an_embedded_profile_keeps_its_colours(path):
    loaded = read_picture(path)
    in_p3 = imagecodecs.cms_transform(loaded.pixels, loaded.icc, Space(PRIMARIES[12]).profile(), outdtype="u1")
    assert in_p3[8, 8].tolist() == pytest.approx([0, 255, 0], abs=25)  # sRGB's green has a red of 117


def test_an_older_imagecodecs_refuses_it_by_name_or_names_its_loss(monkeypatch):
    monkeypatch.setattr(jxl, "_has_info", lambda: False)
    assert "outside sRGB" in read_picture(LOSSY).left_out[0]
    with pytest.raises(ValueError, match=r"colour profile .* Python 3\.12"):
        read_picture(LOSSLESS)


def test_a_repacked_jpeg_gets_another_format_only_if_jpeg_xl_would_lose_something(tmp_path):
    for name, options in (("plain", {}), ("noted", {"comment": "Roll 12"})):
        (tmp_path / f"{name}.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(specimens.jpeg(**options)))
    assert [output_name(tmp_path / f"{name}.jxl") for name in ("plain", "noted")] == ["plain.jxl", "noted.png"]


def test_a_transparent_png_that_is_named_as_a_jpeg_is_saved_as_png(tmp_path):
    Image.new("RGBA", (9, 9), (9, 9, 9, 99)).save(tmp_path / "a.jpg", "PNG")
    assert output_name(tmp_path / "a.jpg") == "a.png"
