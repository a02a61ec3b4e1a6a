"""RAW as a raw converter shows it."""

import struct

import numpy as np
import pytest
import tifffile
from specimens import write_dng

from quatdeblur.imaging import read_picture
from quatdeblur.imaging.files import raw
from quatdeblur.imaging.pixels import to_linear

SHAPE = (96, 144)
GREY = np.full((*SHAPE, 3), 0.2)
DOWN, ACROSS = (np.indices(SHAPE) + 0.5) / np.reshape(SHAPE, (2, 1, 1))


@pytest.fixture
def developed(tmp_path):
    def develop(light, *tags, **options):
        write_dng(tmp_path / "a.dng", light, more=tags, **options)
        return to_linear(read_picture(tmp_path / "a.dng").pixels / 65535)

    return develop


def opcodes(tag, kind, *bodies):
    listed = b"".join(struct.pack(">4I", kind, 0x01030000, 0, len(body)) + body for body in bodies)
    return tag, 7, 4 + len(listed), struct.pack(">I", len(bodies)) + listed


def gain_map(gains, corner=(0, 0), pitch=1, planes=1):
    area = *corner, *SHAPE, 0, planes, pitch, pitch
    return struct.pack(">10I4dI", *area, 2, 2, 1, 1, 0, 0, planes) + np.array(gains, ">f4").tobytes()


@pytest.mark.parametrize("clipped_at", [10000, 12500, 15800, 16383])
def test_a_lamp_is_white_wherever_the_sensor_clips(developed, clipped_at):
    light = GREY.copy()
    light[20:34, 100:114] = 9
    assert developed(light, clipped_at=clipped_at)[27, 107] == pytest.approx([1, 1, 1], abs=0.01)


def test_a_sky_in_which_only_green_clips_is_not_pink(developed):
    light = np.repeat(1.2 * ACROSS[..., None], 3, axis=2)
    assert np.ptp(developed(light, clipped_at=13000)[48, 135]) < 0.01


@pytest.mark.parametrize("colour", [(0.7, 0.7, 0.7), (0.9, 0.6, 0.3)])
def test_a_bright_plain_wall_is_not_taken_for_clipping(developed, colour):
    light = GREY.copy()
    light[:40] = colour
    assert developed(light)[20, 70] == pytest.approx(colour, abs=0.01)


@pytest.mark.parametrize(("stops", "expected"), [((3, 2), 0.566), ((-1, 1), 0.1)])
def test_the_baseline_exposure_is_applied_and_white_stays_white(developed, stops, expected):
    light = GREY.copy()
    light[:20] = 9
    result = developed(light, (50730, "2i", 1, stops))
    assert (result[60, 60, 1], result[8, 60].min()) == pytest.approx((expected, 1), abs=0.005)


def test_each_colour_of_the_mosaic_takes_its_own_lens_shading(developed):
    slopes = np.array([1.0, 0.6, 0.3])
    maps = [gain_map([1, 1 + slopes[sum(corner)]] * 2, corner, 2) for corner in ((0, 0), (0, 1), (1, 0), (1, 1))]
    result = developed(GREY / (1 + slopes * ACROSS[..., None]), opcodes(51009, 9, *maps))
    assert np.abs(result - 0.2)[4:-4, 4:-4].max() < 0.004


def test_lens_shading_of_the_developed_planes_is_applied(developed):
    slopes = np.array([0.2, 0.5, 0.9])
    gains = gain_map([np.ones(3), np.ones(3), 1 + slopes, 1 + slopes], planes=3)
    result = developed(GREY / (1 + slopes * DOWN[..., None]), opcodes(51022, 9, gains))
    assert np.abs(result - 0.2)[4:-4, 4:-4].max() < 0.004


def test_a_radial_vignette_is_undone(developed):
    squares = ((DOWN - 0.5) * 96) ** 2 + ((ACROSS - 0.5) * 144) ** 2
    light = GREY / (1 + 0.8 * squares / squares.max())[..., None]
    result = developed(light, opcodes(51022, 3, struct.pack(">7d", 0.8, 0, 0, 0, 0, 0.5, 0.5)))
    assert np.abs(result - 0.2)[4:-4, 4:-4].max() < 0.004


@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, -1), (8, 1)])
def test_the_crop_is_cut_before_the_picture_is_turned(developed, orientation, turns):
    light = np.repeat((0.1 + 0.3 * DOWN + 0.1 * ACROSS)[..., None], 3, axis=2)
    crop = (50719, "2I", 2, (30, 1, 6, 1)), (50720, "I", 2, (100, 70))
    assert np.allclose(
        developed(light, *crop, orientation=orientation), np.rot90(light[6:76, 30:130], turns), atol=2e-3
    )


def test_a_correction_that_is_not_applied_is_named(tmp_path):
    write_dng(tmp_path / "a.dng", GREY, more=[opcodes(51022, 1, bytes(68))])
    assert "distortion" in read_picture(tmp_path / "a.dng").notes[0]


def test_a_raws_xmp_is_kept(tmp_path):
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">Lighthouse</x:xmpmeta>'
    write_dng(tmp_path / "a.dng", GREY, more=[(700, "B", len(xmp), xmp)])
    assert read_picture(tmp_path / "a.dng").xmp == raw._xmp(b"FUJIFILM" + bytes(99) + xmp + bytes(9)) == xmp


def test_a_cameras_tiff_with_only_a_thumbnail_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((60, 80, 3), np.uint8), subfiletype=1, extratags=[(271, "s", 0, "M")])
    with pytest.raises(ValueError, match="camera RAW"):
        read_picture(tmp_path / "a.tif")


def test_a_cameras_tiff_with_much_else_in_it_is_still_a_tiff(tmp_path):
    tags = [(271, "s", 0, "Maker"), (37724, 7, 99999, bytes(99999))]
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((60, 80, 3), np.uint8), extratags=tags)
    assert read_picture(tmp_path / "a.tif").pixels.shape == (60, 80, 3)
