"""RAW as a raw converter shows it."""

import io
import struct

import numpy as np
import pytest
import rawpy
import tifffile
from oracles import DATA, decibels, needs_data
from PIL import Image
from scenes import picture
from scipy import ndimage
from specimens import FROM_XYZ, TO_BT2020, write_dng

from quatdeblur.imaging import read_picture, restore, write_picture
from quatdeblur.imaging.files.raw import development
from quatdeblur.imaging.files.raw.exposure import matching_gain
from quatdeblur.imaging.picture.pixels import to_linear
from quatdeblur.imaging.picture.tone_curves import CameraCurve

SHAPE = (96, 144)
GREY = np.full((*SHAPE, 3), 0.2)
DOWN, ACROSS = (np.indices(SHAPE) + 0.5) / np.reshape(SHAPE, (2, 1, 1))


def light_of(picture):
    """In sRGB's primaries, before the tone curve."""
    return picture.tone_curve.to_light(picture.pixels / 65535) @ np.linalg.inv(TO_BT2020).T


@pytest.fixture
def developed(tmp_path):
    def develop(light, *tags, **options):
        write_dng(tmp_path / "a.dng", light, more=tags, **options)
        return light_of(read_picture(tmp_path / "a.dng"))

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
def test_the_baseline_exposure_is_applied_and_white_stays_white(developed, tmp_path, stops, expected):
    light = GREY.copy()
    light[:20] = 9
    result = developed(light, (50730, "2i", 1, stops))
    white = read_picture(tmp_path / "a.dng").pixels[8, 60].min() / 65535
    assert (result[60, 60, 1], white) == pytest.approx((expected, 1), abs=0.005)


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


def test_the_proportions_that_the_camera_was_set_to_are_cropped(developed):
    crop = (50719, "I", 2, (0, 0)), (50720, "I", 2, (144, 96)), (51125, "2I", 4, (0, 1, 1, 6, 1, 1, 5, 6))
    assert developed(GREY, *crop).shape == (96, 96, 3)


def test_a_dng_is_developed_upright_with_the_cameras_white_balance(developed):
    scene = ndimage.gaussian_filter(picture("chelsea", 120, 160), (2, 2, 0))  # smooth, so that the mosaic loses nothing
    assert decibels(developed(to_linear(scene), orientation=6), np.rot90(to_linear(scene), -1)) > 42


def blob(across, down):
    rows, columns = np.indices(SHAPE)
    return np.dstack([0.05 + 0.7 * np.exp(-((columns - across) ** 2 + (rows - down) ** 2) / 18)] * 3)


REACH = np.hypot(71.5, 47.5)  # from the centre to a corner
X, Y = 40 / REACH, -20 / REACH
R = np.hypot(X, Y)
TANGENTIAL = 2 * 0.02 * X * Y + 0.03 * (R**2 + 2 * X**2), 2 * 0.03 * X * Y + 0.02 * (R**2 + 2 * Y**2)


@pytest.mark.parametrize(
    ("kind", "numbers", "ratio", "shift"),
    [
        (1, (1, -0.3, 0, 0, 0.02, 0.03), 1 - 0.3 * R**2, TANGENTIAL),
        (2, (1, -0.2, 0, 0), (np.arctan(R) - 0.2 * np.arctan(R) ** 3) / R, (0, 0)),
        (14, (1, -0.2, *[0] * 15, 0, 1), 1 - 0.2 * R, (0, 0)),
    ],
    ids=["rectilinear", "fisheye", "second rectilinear"],
)
def test_distortion_is_undone(developed, kind, numbers, ratio, shift):
    recorded = blob(71.5 + REACH * (ratio * X + shift[0]), 47.5 + REACH * (ratio * Y + shift[1]))
    body = struct.pack(f">I{len(numbers) + 2}d", 1, *numbers, 0.5, 0.5) + bytes(4 if kind == 14 else 0)
    corrected = developed(recorded, opcodes(51022, kind, body))[..., 1]
    assert ndimage.center_of_mass(np.maximum(corrected - 0.3, 0)) == pytest.approx((27.5, 111.5), abs=0.25)


@pytest.mark.parametrize("version", [1, 2])
def test_a_gain_table_brightens_by_place_and_by_tone(developed, version):
    gains = np.array([[[2, 2, 1, 1], [3, 3, 1, 1]]])  # for the left and the right edge
    body = struct.pack("<2I4dI5f", 1, 2, 1, 1, 0, 0, 4, 0, 1, 0, 0, 0)
    if version == 1:
        body += gains.astype("<f4").tobytes()
    else:
        body += struct.pack("<I3f", 0, 1, 1, 3.55) + (100 * (gains - 1)).astype("u1").tobytes()
    light = np.where(DOWN[..., None] < 0.5, 0.1, 0.6) * np.ones(3)
    result = developed(light, ({1: 52525, 2: 52544}[version], 7, len(body), body))[..., 1]
    assert [result[20, 36], result[20, 108], result[70, 72]] == pytest.approx([0.225, 0.275, 0.6], abs=0.005)


def test_mid_grey_stays_and_the_tones_round_it_get_more_contrast(tmp_path):
    write_dng(tmp_path / "a.dng", np.dstack([np.array([0.03, 0.18, 0.5])[(3 * ACROSS).astype(int)]] * 3))
    dark, middle, light = read_picture(tmp_path / "a.dng").for_screen()[48, 24::48, 1]
    assert (dark < 48 - 5, abs(middle - 118.0) < 4, light > 188 + 15) == (True, True, True)


def test_a_large_baseline_exposure_clips_nothing_that_the_sensor_kept(tmp_path):
    write_dng(tmp_path / "a.dng", np.dstack([ACROSS] * 3), more=[(50730, "2i", 1, (3, 1))])
    assert (np.diff(read_picture(tmp_path / "a.dng").pixels[48, 8:-8:8, 1].astype(int)) > 10).all()


def test_the_blur_is_undone_before_the_tone_curve(tmp_path):
    light, pictures = to_linear(picture("astronaut", 150, 150)), []
    for each in (light, ndimage.gaussian_filter(light, (1.5, 1.5, 0))):
        write_dng(tmp_path / "a.dng", each / 3, more=[(50730, "2i", 1, (3, 1))])
        pictures.append(read_picture(tmp_path / "a.dng"))
    sharp, blurred = pictures
    in_light, after_the_curve = (
        restore(blurred, "lens:sigma=1.5", quality="fast", linear=each) for each in (None, False)
    )
    assert decibels(in_light, sharp.pixels, 65535) > decibels(after_the_curve, sharp.pixels, 65535) + 1


def test_a_colour_outside_srgb_is_kept_at_16_bits(developed):
    green = np.array([0.02, 0.5, 0.05])  # in BT.2020
    result = developed(np.full((*SHAPE, 3), green), from_xyz=TO_BT2020 @ FROM_XYZ)[48, 72]
    assert (TO_BT2020 @ result, result[0] < -0.2) == (pytest.approx(green, abs=0.01), True)


def test_an_8_bit_file_is_in_srgb(tmp_path):
    write_dng(tmp_path / "a.dng", np.full((*SHAPE, 3), (0.4, 0.1, 0.05)))
    write_picture(tmp_path / "a.webp", loaded := read_picture(tmp_path / "a.dng"))
    with Image.open(tmp_path / "a.webp") as saved:
        assert ("icc_profile" in saved.info, np.array_equal(saved, loaded.for_screen())) == (False, True)


def test_a_monochrome_dng_opens_as_grey(tmp_path):
    tags = [(271, "s", 0, "Maker"), (272, "s", 0, "M"), (50706, "B", 4, (1, 4, 0, 0)), (50717, "H", 1, 4000)]
    tifffile.imwrite(tmp_path / "a.dng", np.full(SHAPE, 720, "u2"), extratags=tags, metadata=None, subfiletype=0)
    with tifffile.TiffFile(tmp_path / "a.dng", mode="r+") as file:
        file.pages[0].tags[262].overwrite(34892)
    pixels = read_picture(tmp_path / "a.dng").pixels
    assert (pixels.shape, pixels.mean() / 257) == ((*SHAPE, 1), pytest.approx(119, abs=3))


def test_the_exposure_follows_the_cameras_preview():
    light = to_linear(picture("coffee", 60, 80)) / 2
    preview = np.rint(255 * CameraCurve(2).from_light(2 * light)).astype(np.uint8)
    assert matching_gain(np.rint(65535 * light).astype(np.uint16), 1, preview) == pytest.approx(2, rel=0.1)


@needs_data
@pytest.mark.parametrize(("name", "size"), [("canon_g2.crw", (2272, 1704)), ("canon_eos_6d.dng", (1224, 816))])
def test_a_real_file_has_its_makers_size_and_its_previews_tones(name, size):
    path = DATA / "formats" / "cameras" / name
    with rawpy.imread(str(path)) as file, Image.open(io.BytesIO(file.extract_thumb().data)) as preview:
        theirs = np.percentile(np.mean(preview, axis=2), [10, 50, 90])
    loaded = read_picture(path)
    assert loaded.size == size
    assert np.percentile(loaded.for_screen()[::4, ::4].mean(axis=2), [10, 50, 90]) == pytest.approx(theirs, abs=15)


@needs_data
def test_a_file_without_exif_keeps_its_date_and_exposure():
    (exif := Image.Exif()).load(read_picture(DATA / "formats" / "cameras" / "canon_g2.crw").exif)
    assert [exif.get_ifd(34665)[tag] for tag in (36867, 34855, 33437)] == ["2022:01:20 08:13:24", 50, 4]


def test_a_raws_xmp_is_kept(tmp_path):
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">Lighthouse</x:xmpmeta>'
    write_dng(tmp_path / "a.dng", GREY, more=[(700, "B", len(xmp), xmp)])
    assert read_picture(tmp_path / "a.dng").xmp == development._xmp(b"FUJIFILM" + bytes(99) + xmp + bytes(9)) == xmp


def test_a_cameras_tiff_with_only_a_thumbnail_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((60, 80, 3), np.uint8), subfiletype=1, extratags=[(271, "s", 0, "M")])
    with pytest.raises(ValueError, match="camera RAW"):
        read_picture(tmp_path / "a.tif")


def test_a_cameras_tiff_with_much_else_in_it_is_still_a_tiff(tmp_path):
    tags = [(271, "s", 0, "Maker"), (37724, 7, 99999, bytes(99999))]
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((60, 80, 3), np.uint8), extratags=tags)
    assert read_picture(tmp_path / "a.tif").pixels.shape == (60, 80, 3)
