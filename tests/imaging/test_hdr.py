"""PQ and HLG, the other coded curves, deep files, and gain maps."""

import io
import re
import struct
from dataclasses import replace

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from oracles import DATA, decibels, needs_data
from PIL import Image
from scenes import picture
from scipy import ndimage, signal
from specimens import GAINS, PIXELS, jpeg, xmp

from quatdeblur.app.jobs import restore_picture
from quatdeblur.app.masks import Mask
from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot.origin import Origin
from quatdeblur.app.shoot.results import Outcome, Results, finished
from quatdeblur.imaging import Picture, read_picture, restore, write_picture
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.files.codecs.container import Container, Property
from quatdeblur.imaging.files.companions import APPLE_GAIN_MAP, GainMap
from quatdeblur.imaging.files.profiles import ADOBE_RGB
from quatdeblur.imaging.picture.pixels import from_float, to_linear
from quatdeblur.imaging.picture.tone_curves import HLG, PQ, Hdr

PAPER = {PQ: 0.5807, HLG: 0.75}  # ITU-R BT.2408
RAMP = np.dstack([np.tile(np.linspace(0, 1, 96), (64, 1))] * 3)
DISC = defocus(3)


def heic(values, transfer, primaries=9, **options):
    samples, file = from_float(values, np.uint16), io.BytesIO()
    codes = {"color_primaries": primaries, "transfer_characteristics": transfer, "matrix_coefficients": 9}
    pillow_heif.encode("RGB;16", values.shape[1::-1], samples.tobytes(), file, quality=-1, **codes, **options)
    return file.getvalue()


@pytest.fixture
def saved(tmp_path):
    """Returns the file's bytes, its picture and its losses."""

    def write(picture, suffix):
        losses = write_picture(path := tmp_path / f"out.{suffix}", picture, force=True)
        return path.read_bytes(), read_picture(path), " ".join(losses)

    return write


@pytest.mark.parametrize(
    ("transfer", "value", "light"), [(PQ, 0.7518, 1000 / 203), (PQ, PAPER[PQ], 1), (HLG, 0.75, 1), (HLG, 0.5, 0.3145)]
)
def test_the_curves_have_their_standards_values(transfer, value, light):
    curve = Hdr(transfer, 9)
    assert (curve.to_light(np.array(value)), curve.from_light(np.array(light))) == pytest.approx(
        (light, value), rel=2e-3
    )


@pytest.mark.parametrize("transfer", [PQ, HLG])
@pytest.mark.parametrize("suffix", ["heic", "avif", "png", "jxl"])
def test_a_format_with_hdr_keeps_the_curve_and_the_values(opened, saved, suffix, transfer):
    _, again, losses = saved(opened(heic(RAMP, transfer)), suffix)
    assert (again.hdr, losses, decibels(again.pixels / 65535, RAMP) > 48) == (Hdr(transfer, 9), "", True)


def test_libheif_finds_the_curve_and_the_ten_bits(opened, saved):
    info = pillow_heif.open_heif(saved(opened(heic(RAMP, PQ)), "heic")[0]).info
    assert (info["nclx_profile"]["transfer_characteristics"], info["bit_depth"]) == (PQ, 10)


@pytest.mark.parametrize("transfer", [PQ, HLG])
@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_a_format_without_hdr_shows_paper_nearly_white_and_highlights_above_it(opened, saved, suffix, transfer):
    _, again, losses = saved(opened(heic(RAMP, transfer)), suffix)
    shown = again.for_screen()[32, :, 1].astype(int)
    assert (220 < shown[round(95 * PAPER[transfer])] < 240, shown[0], shown[-1], "tone-mapped" in losses) == (
        True,
        0,
        255,
        True,
    )


def test_a_profile_that_names_pq_makes_a_tiff_hdr_and_stays_with_it(saved):
    plain = ADOBE_RGB.profile()
    icc = (
        plain[:132]
        + b"cicp"
        + struct.pack(">2I", len(plain), 12)
        + plain[144:]
        + b"cicp"
        + bytes([0, 0, 0, 0, 9, PQ, 0, 1])
    )
    first = saved(Picture(from_float(RAMP, np.uint16), icc=icc), "tif")[1]
    _, second, losses = saved(first, "tif")
    assert (first.hdr, second.icc, losses) == (Hdr(PQ, 9), icc, "")


def hdr_photo(light, transfer):
    """Blurred in light, and its truth."""
    curve, seen = Hdr(transfer, 9), signal.fftconvolve(light, DISC[..., None], "valid", axes=(0, 1))
    seen += np.random.default_rng(0).normal(0, 0.01, seen.shape) * np.sqrt(seen.clip(0))
    reach = len(DISC) // 2
    truth = curve.from_light(light[reach:-reach, reach:-reach])
    return Picture(from_float(curve.from_light(seen), np.uint16), tone_curve=curve), truth


@pytest.mark.parametrize("transfer", [PQ, HLG])
def test_the_blur_is_undone_in_the_pictures_own_light(transfer):
    photo, truth = hdr_photo(3 * to_linear(picture("astronaut", 160, 160)), transfer)
    own, as_srgb = (restore(each, DISC, quality="fast") / 65535 for each in (photo, Picture(photo.pixels)))
    assert decibels(own, truth) > decibels(as_srgb, truth) + 1


@pytest.fixture(scope="module")
def night():
    """A dim scene with a lit sign, and its restoration."""
    light = 0.3 * to_linear(picture("coffee", 200, 240))
    light[40:72, 40:88] = 10 + 5 * (np.arange(48) // 6 % 2)[:, None]
    photo, truth = hdr_photo(light, PQ)
    return photo, truth, restore(photo, DISC, quality="fast")


@pytest.mark.parametrize("part", [np.s_[100:, 110:], np.s_[42:64, 42:80]], ids=["scene", "sign"])
def test_a_dim_scene_and_a_bright_sign_in_it_both_get_sharper(night, part):
    photo, truth, result = night
    assert decibels(result[part] / 65535, truth[part]) > decibels(photo.pixels[part] / 65535, truth[part]) + 1.5


def test_a_region_of_an_hdr_photo_is_that_part_of_the_whole(night):
    assert np.array_equal(restore(night[0], DISC, quality="fast", region=(60, 50, 90, 70)), night[2][50:120, 60:150])


@pytest.mark.parametrize(
    ("transfer", "light"),
    [(1, 0.2597), (4, 0.2176), (5, 0.1436), (7, 0.265), (8, 0.5), (9, 0.1), (10, 0.0562), (13, 0.214), (17, 0.18)],
)
def test_each_coded_curve_is_applied(opened, transfer, light):
    shown = opened(heic(np.full((64, 64, 3), 0.5), transfer, primaries=1)).for_screen()
    assert to_linear(shown[0, 0] / 255) == pytest.approx([light] * 3, abs=0.005)


@pytest.mark.parametrize(("codes", "cause"), [((1, 3), "tone curve 3"), ((10, 13), "colour primaries 10")])
def test_a_code_that_cannot_be_shown_is_refused_by_name(opened, codes, cause):
    data = bytes(imagecodecs.avif_encode(PIXELS, 90, speed=10, primaries=1, transfer=13))
    with pytest.raises(ValueError, match=cause):
        opened(data.replace(b"nclx\0\1\0\x0d", b"nclx" + struct.pack(">2H", *codes)))


@pytest.mark.parametrize("bits", [8, 10])
def test_an_avif_is_cropped_to_its_clean_aperture_before_it_is_turned(opened, bits):
    samples = PIXELS if bits == 8 else PIXELS.astype(np.uint16) * 4
    container = Container.of(bytes(imagecodecs.avif_encode(samples, 100, speed=10, bitspersample=bits)))
    clap = Property(b"clap", struct.pack(">4IiIiI", 40, 1, 30, 1, -8, 1, 3, 1), True)
    container.items[container.primary] = container.picture.with_properties(clap, Property(b"irot", b"\1", True))
    assert np.allclose(opened(container.encoded()).for_screen(), np.rot90(PIXELS[12:42, 4:44]), atol=1)


def test_a_deep_avif_keeps_its_depth_beside_its_profile_and_camera_data(saved):
    (exif := Image.Exif())[272] = "Model 7"
    deep = Picture(from_float(RAMP, np.uint16), icc=ADOBE_RGB.profile(), exif=exif.tobytes()[6:], bits=10)
    data, again, losses = saved(deep, "avif")
    with Image.open(io.BytesIO(data)) as image:
        assert (image.info["icc_profile"], image.getexif()[272]) == (deep.icc, "Model 7")
    assert (imagecodecs.avif_decode(data).max() > 1000, again.bits, losses) == (True, 10, "")


ISO = struct.pack(">2HB", 0, 0, 0x40) + struct.pack(">14I", 0, 1, 5, 2, 0, 1, 5, 2, 1, 1, 1, 64, 1, 64)


@pytest.mark.parametrize("suffix", ["jpg", "heic", "avif", "jxl"])
def test_a_standard_gain_map_goes_into_each_format_that_has_one(saved, suffix):
    _, again, losses = saved(Picture(PIXELS, gain_map=GainMap(GAINS[..., None], iso=ISO)), suffix)
    assert (again.gain_map.iso, losses, decibels(again.gain_map.pixels[..., 0], GAINS, 255) > 38) == (ISO, "", True)


def test_libultrahdr_applies_a_gain_map_that_was_restored(opened, saved):
    light = np.dstack([5 * RAMP, np.ones(RAMP.shape[:2])]).astype(np.float16)
    restored = restore_picture(opened(bytes(imagecodecs.ultrahdr_encode(light))), Settings("lens:sigma=0.6", "fast"))[0]
    assert imagecodecs.ultrahdr_decode(saved(restored, "jpg")[0])[32, 80, :3] == pytest.approx(
        light[32, 80, :3], rel=0.1
    )


def test_libheif_finds_apples_gain_map(saved):
    data = saved(Picture(PIXELS, gain_map=GainMap(GAINS[..., None], xmp=APPLE_GAIN_MAP)), "heic")[0]
    file = pillow_heif.open_heif(data)
    (number,) = file.info["aux"][APPLE_GAIN_MAP.decode()]
    assert (len(file), decibels(np.asarray(file.get_aux_image(number)), GAINS, 255) > 38) == (1, True)


@needs_data
def test_an_iphones_gain_map_is_upright_and_knows_its_headroom():
    path = DATA / "formats" / "cameras" / "iphone_13_gain_map.heic"
    gain_map = read_picture(path).gain_map
    assert np.array_equal(gain_map.pixels[..., 0], pillow_heif.open_heif(path).get_aux_image(51))
    assert (gain_map.size, re.search(rb"Headroom>([\d.]+)", gain_map.xmp)[1]) == ((1512, 2016), b"8.0")


def test_a_damaged_gain_map_is_named_and_the_photo_opens(opened):
    gain_map = jpeg(GAINS, xmp=xmp('hdrgm:Version="1.0"')).replace(b"\xff\xc0", b"\xff\xe9")
    assert opened(jpeg() + gain_map).left_out == ("damaged gain map",)


SHARP = picture("astronaut", 160, 200)
TRUE_GAINS = from_float(SHARP[..., 1:2].reshape(80, 2, 100, 2, 1).mean(axis=(1, 3)), np.uint8)
SOFT = ndimage.convolve(SHARP, DISC[..., None])
WITH_GAINS = Picture(
    from_float(SOFT, np.uint8),
    gain_map=GainMap(from_float(SOFT[..., 1:2].reshape(80, 2, 100, 2, 1).mean(axis=(1, 3)), np.uint8)),
)


@pytest.mark.parametrize("blur", ["defocus:radius=3", "local"])
def test_a_gain_map_is_restored_with_its_photos_blur(blur):
    restored = restore_picture(WITH_GAINS, Settings(blur, "fast"))[0].gain_map.pixels
    assert decibels(restored, TRUE_GAINS, 255) > decibels(WITH_GAINS.gain_map.pixels, TRUE_GAINS, 255) + 1


def test_a_gain_map_changes_only_under_the_mask():
    mask = Mask(np.pad(np.ones((160, 100), bool), ((0, 0), (0, 100))))
    restored = restore_picture(WITH_GAINS, Settings("defocus:radius=3", "fast", mask=mask))[0].gain_map.pixels
    assert np.flatnonzero((restored != WITH_GAINS.gain_map.pixels).any(axis=(0, 2))).tolist() == list(range(50))


def test_the_cache_and_the_amount_cover_the_gain_map(tmp_path):
    photo, cache, settings = Origin.of_pasted(WITH_GAINS).read(), Results(tmp_path), Settings(amount=0.5)
    cache.keep(photo, settings, Outcome(replace(WITH_GAINS, gain_map=GainMap(TRUE_GAINS)), ""))
    halfway = finished(WITH_GAINS, cache.stored(photo, settings).picture, settings).gain_map.pixels
    assert np.allclose(halfway, TRUE_GAINS / 2 + WITH_GAINS.gain_map.pixels / 2, atol=0.51)
