import io
import struct
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from oracles import DATA, decibels, needs_data
from PIL import Image, ImageCms, ImageOps, PngImagePlugin
from scenes import picture

from quatdeblur.imaging import Picture, read_picture, restore, write_picture

pillow_heif.register_heif_opener()
PIXELS = np.rint(255 * picture("chelsea", 40, 56)).astype(np.uint8)
RAMP = np.linspace(0, 65535, PIXELS.size).astype(np.uint16).reshape(PIXELS.shape)
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def camera_data(orientation=1):
    exif = Image.Exif()
    exif.update({271: "Maker", 274: orientation, 34665: {36867: "2020:01:02 03:04:05"}, 34853: {1: "N"}})
    return exif.tobytes()


def shown(path):
    """The picture as Pillow shows it."""
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image).convert("RGBA"))


@given(
    st.sampled_from(
        [
            ("png", np.uint8),
            ("png", np.uint16),
            ("tif", np.uint8),
            ("tif", np.uint16),
            ("tif", np.float32),
            ("webp", np.uint8),
            ("jxl", np.uint8),
            ("jxl", np.uint16),
            ("jxl", np.float32),
            ("bmp", np.uint8),
        ]
    ),
    st.tuples(st.integers(1, 9), st.integers(1, 9), st.integers(1, 4)),
    st.integers(0, 99),
)
def test_lossless_formats_give_back_what_was_saved(kind, shape, seed):
    suffix, dtype = kind
    samples = (np.random.default_rng(seed).random(shape) * (1 if dtype is np.float32 else np.iinfo(dtype).max)).astype(
        dtype
    )
    saved = Picture.of(samples)
    with tempfile.TemporaryDirectory() as folder:
        assert write_picture(path := Path(folder, f"é 画.{suffix.upper()}"), saved) == []
        loaded = read_picture(path)
    assert loaded.pixels.dtype == dtype
    assert np.array_equal(loaded.in_srgb().with_alpha(), saved.in_srgb().with_alpha())


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "heic"])
def test_profile_camera_data_and_resolution_are_kept_or_stripped(tmp_path, suffix):
    Image.fromarray(PIXELS).save(tmp_path / "in.png", exif=camera_data(), icc_profile=SRGB, dpi=(300, 150))
    original = read_picture(tmp_path / "in.png")
    losses = write_picture(tmp_path / f"a.{suffix}", original)
    write_picture(tmp_path / f"b.{suffix}", original.without_metadata())
    with Image.open(tmp_path / f"a.{suffix}") as kept, Image.open(tmp_path / f"b.{suffix}") as stripped:
        exif = kept.getexif()
        assert (exif[271], exif.get_ifd(34665)[36867], exif.get_ifd(34853)[1]) == ("Maker", "2020:01:02 03:04:05", "N")
        assert kept.info["icc_profile"] == stripped.info["icc_profile"] == SRGB
        assert (
            "resolution" in losses[0]
            if losses
            else np.allclose(np.array(kept.info["dpi"], float), (300, 150), atol=0.1)
        )
        assert not {271, 34665, 34853} & set(stripped.getexif())
        assert decibels(kept, PIXELS, 255) > 40
    assert b"2020:01:02" in read_picture(tmp_path / f"a.{suffix}").exif


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif", "heic"])
def test_orientation_is_applied_once(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(PIXELS).save(source := tmp_path / f"in.{suffix}", exif=exif.tobytes())
    expected = shown(source)[..., :3]
    assert expected.shape[0] == (56 if orientation > 4 else 40)
    assert np.array_equal((loaded := read_picture(source)).pixels, expected)
    write_picture(tmp_path / f"out.{suffix}", loaded)
    assert decibels(shown(tmp_path / f"out.{suffix}")[..., :3], expected, 255) > 38


def test_a_stale_thumbnail_is_dropped(tmp_path):
    thumbnail = b"\xff\xd8 the old picture \xff\xd9"
    entries = struct.pack("<H" + "HHII" * 2 + "I", 2, 513, 4, 1, 56, 514, 4, 1, len(thumbnail), 0)
    exif = b"Exif\0\0II*\0" + struct.pack("<IHHHIII", 8, 1, 274, 3, 1, 1, 26) + entries + thumbnail
    Image.fromarray(PIXELS).save(tmp_path / "in.jpg", exif=exif)
    write_picture(tmp_path / "out.jpg", read_picture(tmp_path / "in.jpg"))
    assert b"old picture" not in (tmp_path / "out.jpg").read_bytes()
    with Image.open(tmp_path / "out.jpg") as saved:
        assert [layer[1:3] for layer in saved.layer] == [(1, 1)] * 3  # and chroma is not subsampled


@pytest.mark.parametrize(
    "options",
    [{"planarconfig": "separate"}, {"tile": (16, 16), "compression": "lzw"}, {"byteorder": ">"}, {"bigtiff": True}],
)
def test_a_16_bit_ramp_keeps_its_bits(tmp_path, options):
    tifffile.imwrite(
        tmp_path / "in.dat",
        RAMP.transpose(2, 0, 1) if "planarconfig" in options else RAMP,
        photometric="rgb",
        **options,
    )
    loaded = read_picture(tmp_path / "in.dat")
    write_picture(tmp_path / "out.png", replace(loaded, pixels=restore(loaded, [[1]], strength=0)))
    assert np.array_equal(imagecodecs.png_decode((tmp_path / "out.png").read_bytes()), RAMP)


@pytest.mark.parametrize("suffix", ["avif", "heic"])
def test_deep_lossy_formats_keep_twelve_bits(tmp_path, suffix):
    assert "12 bits" in write_picture(tmp_path / f"a.{suffix}", Picture(RAMP))[0]
    pixels = read_picture(tmp_path / f"a.{suffix}").pixels
    assert len(np.unique(pixels)) > 256
    assert decibels(pixels, RAMP, 65535) > 45


@pytest.mark.parametrize(
    ("mode", "suffix", "options"),
    [
        ("RGB", "jpg", {"progressive": True}),
        ("L", "jpg", {}),
        ("CMYK", "jpg", {}),
        ("CMYK", "tif", {}),
        ("P", "png", {"transparency": 3}),
        ("1", "png", {}),
        ("LA", "png", {}),
        ("P", "tif", {}),
        ("1", "tif", {"compression": "group4"}),
        ("RGB", "tif", {"compression": "jpeg"}),
        ("P", "bmp", {}),
        ("P", "gif", {}),
    ],
)
def test_each_mode_looks_as_pillow_shows_it(tmp_path, mode, suffix, options):
    Image.fromarray(PIXELS).convert(mode).save(path := tmp_path / f"a.{suffix}", **options)
    pixels = read_picture(path).for_screen()
    assert np.abs(pixels.astype(int) - shown(path)[..., : pixels.shape[2]]).max() <= 1


@pytest.mark.parametrize("suffix", ["mpo", "png", "webp"])
def test_the_frame_that_was_used_is_named(tmp_path, suffix):
    Image.fromarray(PIXELS).save(
        path := tmp_path / f"a.{suffix}", save_all=True, append_images=[Image.fromarray(~PIXELS)]
    )
    assert (loaded := read_picture(path)).notes == ("The file holds 2 frames; frame 1 was used.",)
    assert decibels(loaded.pixels, PIXELS, 255) > 28


def test_losses_are_told(tmp_path):
    rich = Picture(RAMP, RAMP[..., 0], exif=camera_data()[6:])
    assert [
        word in " ".join(write_picture(tmp_path / "a.jpg", rich, force=True)) for word in ("transparency", "16 bits")
    ] == [True] * 2
    assert "EXIF" in " ".join(write_picture(tmp_path / "a.bmp", rich))
    assert "CMYK" in write_picture(tmp_path / "a.png", Picture(np.dstack([PIXELS, PIXELS[..., 0]])))[0]


def test_the_screen_shows_colours_through_the_profile():
    swapped = SRGB.replace(b"rXYZ", b"tXYZ").replace(b"gXYZ", b"rXYZ").replace(b"tXYZ", b"gXYZ")
    assert np.allclose(Picture(np.array([[[255, 0, 0]]], np.uint8), icc=swapped).for_screen(), [0, 255, 0], atol=3)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "avif", "heic", "jxl", "bmp"])
@pytest.mark.parametrize("kept", [0.1, 0.7])
def test_a_truncated_file_is_refused(tmp_path, suffix, kept):
    write_picture(path := tmp_path / f"a.{suffix}", Picture(PIXELS))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated"):
        read_picture(path)


def tiff_bytes(**options):
    tifffile.imwrite(file := io.BytesIO(), PIXELS, **options)
    return file.getvalue()


def png_header(width, height):
    body = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n\0\0\0\x0d" + body + struct.pack(">I", zlib.crc32(body))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Dear reader", "not a picture"),
        (b"II*\0\x10\0\0\0CR\2\0", "LibRaw cannot unpack; export it as a 16-bit TIFF"),
        (tiff_bytes(extratags=[(50706, "B", 4, (1, 4, 0, 0))]), "LibRaw cannot unpack; export it as a 16-bit TIFF"),
        (png_header(16000, 16000), "over the limit of 250 MP"),
        (b"BM" + struct.pack("<I4xIIiiHH24x", 54, 54, 40, 30000, 30000, 1, 24), "over the limit of 250 MP"),
    ],
    ids=["empty", "text", "cr2", "dng", "huge png", "huge bmp"],
)
def test_what_cannot_be_opened_gets_its_reason(tmp_path, content, cause):
    (tmp_path / "a.jpg").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_picture(tmp_path / "a.jpg")


@needs_data
def test_every_real_file_comes_back_as_pillow_shows_it(tmp_path):
    paths = [path for path in sorted((DATA / "formats").glob("*/*.*")) if "LICENSE" not in path.name]
    # Pillow cannot read the odd files or develop RAW, so it is no oracle for those.
    paths = [path for path in paths if path.parent.name not in ("odd", "cameras")]
    assert len(paths) > 150
    for path in paths:
        loaded = read_picture(path)
        target = tmp_path / ("out.tif" if loaded.is_cmyk or path.suffix.startswith(".tif") else "out.png")
        write_picture(target, replace(loaded, pixels=restore(loaded, [[1]], strength=0)), force=True)
        with Image.open(path) as before, Image.open(target) as after:
            assert before.info.get("icc_profile") == after.info.get("icc_profile"), path
            assert before.getexif().get(272) == after.getexif().get(272), path
        if path.suffix == ".png":
            assert np.array_equal(*(imagecodecs.png_decode(file.read_bytes()) for file in (path, target))), path
        else:
            # Pillow cuts premultiplied 16-bit colour to 8 bits before dividing, so faint pixels count by their alpha.
            first, second = (pixels[..., :3] * (pixels[..., 3:] / 255) for pixels in map(shown, (path, target)))
            assert decibels(first, second, 255) > 45, path


def test_a_deep_animated_avif_gives_its_first_frame(tmp_path):
    frames = np.stack([np.full((64, 64, 3), level, np.uint16) for level in (1000, 2000, 3000)])
    (tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(frames, 100, speed=10, bitspersample=12))
    assert read_picture(tmp_path / "a.avif").pixels / 65535 == pytest.approx(frames[0] / 4095, abs=1e-3)


def test_stray_bytes_after_a_pngs_exif_text_are_passed_over(tmp_path):
    exif, text = Image.Exif(), PngImagePlugin.PngInfo()
    exif[272] = "Model 7"
    block = exif.tobytes()
    text.add_text("Raw profile type exif", f"\nexif\n{len(block)}\n{block.hex()}\n$\x91", zip=True)
    Image.new("RGB", (4, 4)).save(tmp_path / "a.png", pnginfo=text)
    assert b"Model 7" in read_picture(tmp_path / "a.png").exif
