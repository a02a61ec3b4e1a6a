import io

import imagecodecs
import numpy as np
import pytest
import specimens
import tifffile
from oracles import decibels
from PIL import Image, ImageCms
from scenes import picture
from scipy import ndimage
from specimens import PIXELS, write_dng

from quatdeblur.imaging import Picture, read_picture, write_picture
from quatdeblur.imaging.files import raw
from quatdeblur.imaging.files.boxes import box
from quatdeblur.imaging.files.profiles import ADOBE_RGB, PRIMARIES, PROPHOTO, Space
from quatdeblur.imaging.pixels import to_linear

STACK = np.random.default_rng(0).integers(0, 65536, (2, 3, 10, 12)).astype(np.uint16)


def saved_again(tmp_path, suffix="tif"):
    losses = write_picture(tmp_path / f"out.{suffix}", read_picture(tmp_path / "in.tif"))
    return tmp_path / f"out.{suffix}", losses


def test_a_dng_is_developed_upright_with_the_cameras_white_balance(tmp_path):
    scene = ndimage.gaussian_filter(picture("chelsea", 120, 160), (2, 2, 0))  # smooth, so that the mosaic loses nothing
    write_dng(tmp_path / "a.dng", to_linear(scene), orientation=6)
    loaded = read_picture(tmp_path / "a.dng")
    assert loaded.pixels.dtype == np.uint16
    assert decibels(loaded.pixels / 65535, np.rot90(scene, -1)) > 42


def test_a_cr3s_camera_data_is_gathered_from_its_boxes():
    first, details = (
        box(name, b"II*\0\x08\0\0\0" + specimens.directory("<", 8, {tag: (2, text)}))
        for name, tag, text in ((b"CMT1", 272, b"Model 7\0"), (b"CMT2", 42036, b"A lens\0"))
    )
    exif = Image.Exif()
    exif.load(raw.camera_data(box(b"ftyp", b"crx ") + box(b"moov", first + details)))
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
