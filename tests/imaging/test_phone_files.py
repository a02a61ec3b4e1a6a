"""What phones and cameras put beside the pixels is kept, or its loss is named and nothing points at it."""

import io
import re
import struct
from dataclasses import replace

import numpy as np
import pillow_heif
import pytest
import specimens
import tifffile
from oracles import decibels
from PIL import Image, ImageCms, IptcImagePlugin
from specimens import GAINS, NOTE_TEXT, PIXELS, VIDEO, camera_exif, jpeg, pixel_photo, text_in_maker_note, xmp

from quatdeblur.imaging import read_picture, write_picture
from quatdeblur.imaging.files.codecs.boxes import box

WITH_EXIF = ["jpg", "png", "tif", "webp", "avif", "heic", "jxl"]
ISO = b"urn:iso:std:iso:ts:21496:-1\0"


@pytest.fixture
def convert(tmp_path):
    """Returns the bytes of a file that has been read and saved, and its losses as one text."""

    def run(data, suffix, strip=False):
        (tmp_path / "in").write_bytes(data)
        picture = read_picture(tmp_path / "in")
        target = tmp_path / f"out.{suffix}"
        losses = write_picture(target, picture.without_metadata() if strip else picture, force=True)
        return target.read_bytes(), " ".join(losses)

    return run


def second_picture(data):
    """As a viewer finds it, through the multi-picture index."""
    origin = data.index(b"MPF\0") + 4
    _, first_size, _, _, size, offset = struct.unpack_from(">III4xIII", data, origin + 50)
    assert data[first_size - 2 : first_size + 2] == b"\xff\xd9\xff\xd8"
    return data[origin + offset : origin + offset + size]


def test_the_directory_leads_to_the_kept_gain_map_and_video(convert):
    data, losses = convert(pixel_photo(), "jpg")
    _, gain_map, video = map(int, re.findall(rb'Item:Length="(\d+)"', data))
    assert (data[-video:], losses) == (VIDEO, "")
    assert data[-video - gain_map : -video] == second_picture(data)
    assert second_picture(data) in pixel_photo()
    assert b'MotionPhotoPresentationTimestampUs="1234"' in data
    assert b'xmp:Rating="4"' in data


def test_a_gain_map_turns_with_its_photo(convert):
    gain_map = second_picture(convert(pixel_photo(orientation=6), "jpg")[0])
    assert decibels(Image.open(io.BytesIO(gain_map)), np.rot90(GAINS, -1), 255) > 40
    assert b'GainMapMax="2.3"' in gain_map


def test_an_iso_gain_map_is_kept_and_announced_in_its_own_way(convert):
    gain_map = jpeg(GAINS, [(0xE2, ISO + bytes(40))])
    data = convert(jpeg(segments=[(0xE2, ISO + bytes(4))]) + gain_map, "jpg")[0]
    assert (second_picture(data), data.count(ISO), b"hdrgm" in data) == (gain_map, 2, False)


@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_a_motion_photos_video_goes_through_heic_and_avif(convert, suffix):
    data = convert(pixel_photo(), suffix)[0]
    assert (data.endswith(box(b"mpvd", VIDEO)), b'Item:Length="%d"' % len(VIDEO) in data) == (True, True)
    assert convert(data, "jpg")[0].endswith(VIDEO)


@pytest.mark.parametrize("suffix", ["png", "tif", "webp", "jxl"])
def test_other_formats_name_both_losses_and_point_at_neither(convert, tmp_path, suffix):
    data, losses = convert(pixel_photo(), suffix)
    assert "gain map" in losses
    assert "video" in losses
    assert not re.search(rb"hdrgm|MotionPhoto|Container", data)
    assert b'Rating="4"' in data


def test_stripping_drops_the_video_and_keeps_the_gain_map(convert):
    data = convert(pixel_photo(), "jpg", strip=True)[0]
    assert data.endswith(second_picture(data))
    assert not re.search(rb"MotionPhoto|MicroVideo|Rating", data)
    assert data.count(b"hdrgm:Version") == 2


def test_samsungs_video_is_kept_as_android_plays_it(convert):
    data = convert(jpeg() + specimens.samsung_trailer(Time=b"12:00", MotionPhoto_Data=VIDEO), "jpg")[0]
    assert data.endswith(b"\xff\xd9" + VIDEO)


def test_samsungs_depth_is_kept_whole_and_the_directory_leads_to_the_video_in_it(convert):
    trailer = specimens.samsung_trailer(Depth=bytes(range(256)) * 3, MotionPhoto_Data=VIDEO)
    data, losses = convert(jpeg() + trailer, "jpg")
    length = int(re.findall(rb'Item:Length="(\d+)"', data)[-1])
    assert (data.endswith(b"\xff\xd9" + trailer), data[-length:].startswith(VIDEO), losses) == (True, True, "")


EXTENSION = b"http://ns.adobe.com/xmp/extension/\0AB12"


def with_depth_map(orientation=1):
    packet = xmp('GDepth:Format="RangeInverse" xmpNote:HasExtendedXMP="AB12"', "<GDepth:Near>0.3</GDepth:Near>")
    (exif := Image.Exif())[274] = orientation
    return jpeg(segments=[(0xE1, EXTENSION)], xmp=packet, exif=exif)


def test_a_jpeg_keeps_its_depth_map_with_its_pointers(convert):
    data, losses = convert(with_depth_map(), "jpg")
    assert [data.count(each) for each in (EXTENSION, b"RangeInverse", b">0.3<", b'HasExtendedXMP="AB12"')] == [1] * 4
    assert losses == ""


def test_a_photo_with_a_depth_map_is_stored_the_way_round_that_fits_it(convert):
    with Image.open(io.BytesIO(convert(with_depth_map(orientation=6), "jpg")[0])) as saved:
        assert (saved.getexif()[274], decibels(saved, PIXELS, 255) > 30) == (6, True)


@pytest.mark.parametrize(("suffix", "strip"), [("png", False), ("jpg", True)])
def test_a_depth_map_that_goes_takes_its_pointers_along(convert, suffix, strip):
    data, losses = convert(with_depth_map(), suffix, strip)
    assert (re.search(rb"GDepth|HasExtendedXMP|AB12", data), "depth map" in losses) == (None, not strip)


def test_apples_matte_is_kept_in_a_jpegs_index(convert):
    matte = jpeg(GAINS, xmp=b"<apdi:AuxiliaryImageType>portraiteffectsmatte</apdi:AuxiliaryImageType>")
    assert second_picture(convert(jpeg() + matte, "jpg")[0]) == matte


def test_googles_depth_data_keep_their_place_behind_a_new_gain_map(tmp_path):
    gain_map, depth = jpeg(GAINS, xmp=xmp('hdrgm:Version="1.0"')), jpeg(~GAINS)
    photo = jpeg(segments=[(0xE1, EXTENSION + b"http://ns.google.com/photos/dd/1.0/device/")])
    (tmp_path / "a.jpg").write_bytes(photo + gain_map + depth)
    loaded = read_picture(tmp_path / "a.jpg")
    write_picture(
        tmp_path / "b.jpg", replace(loaded, gain_map=loaded.gain_map.with_pixels(loaded.gain_map.pixels // 2))
    )
    data = (tmp_path / "b.jpg").read_bytes()
    assert data.endswith(second_picture(data) + depth)
    assert len(second_picture(data)) == len(gain_map)
    assert decibels(Image.open(io.BytesIO(second_picture(data))), GAINS // 2, 255) > 35


def test_a_pointer_at_a_video_that_was_already_cut_off_is_dropped(convert):
    assert b"MotionPhoto" not in convert(jpeg(xmp=xmp('Camera:MotionPhoto="1"')), "jpg")[0]


def heic(mode="RGB", pixels=PIXELS, **options):
    pillow_heif.encode(mode, pixels.shape[1::-1], pixels.tobytes(), file := io.BytesIO(), quality=-1, **options)
    return file.getvalue()


def test_the_video_of_a_heic_goes_into_a_jpeg(convert):
    assert convert(heic(xmp=xmp('Camera:MotionPhoto="1"')) + box(b"mpvd", VIDEO), "jpg")[0].endswith(VIDEO)


@pytest.mark.parametrize(("kind", "name"), [(b"auxid:2", "depth map"), (b"xmatte0", "auxiliary pictures")])
def test_the_auxiliary_pictures_of_a_heic_are_named(convert, kind, name):
    data = heic("RGBA", np.dstack([PIXELS, PIXELS[..., 0]]))
    assert convert(data, "png")[1] == ""
    assert name in convert(data.replace(b"auxid:1", kind), "png")[1]


def test_a_heic_keeps_its_depth_map_and_the_turn_that_fits_it(convert):
    (exif := Image.Exif())[274] = 6
    stored = heic("RGBA", np.dstack([PIXELS, PIXELS[..., 0]]), exif=exif.tobytes()).replace(b"auxid:1", b"auxid:2")
    data, losses = convert(stored, "heic")
    before, after = (pillow_heif.open_heif(each) for each in (stored, data))
    assert (after.size, losses, b"irot" in data) == ((48, 64), "", True)
    assert decibels(np.asarray(after), np.asarray(before), 255) > 38
    assert np.array_equal(*(np.asarray(each.info["depth_images"][0]) for each in (before, after)))


def test_premultiplied_alpha_in_heic_is_honoured(tmp_path):
    (tmp_path / "a.heic").write_bytes(heic("RGBa", np.full((64, 64, 4), (100, 50, 25, 128), np.uint8), chroma=444))
    assert np.allclose(read_picture(tmp_path / "a.heic").with_alpha(), (199, 100, 50, 128), atol=4)


def captioned(caption):
    records = b"\x1c\x01\x5a\0\3\x1b%G" + struct.pack(">BBBH", 0x1C, 2, 120, len(caption)) + caption
    resources = b"8BIM\x04\x0c\3old\0\0\0\3abc\0" + b"8BIM\x04\x04\0\0" + struct.pack(">I", len(records)) + records
    return jpeg(segments=[(0xED, b"Photoshop 3.0\0" + resources)])


@pytest.mark.parametrize("route", [["jpg"], ["tif"], ["tif", "jpg"], ["png", "jpg"]])
def test_iptc_is_kept(convert, route):
    data = captioned("Käthe’s cat".encode())
    for suffix in route:
        data, losses = convert(data, suffix)
        assert losses == ""
    assert IptcImagePlugin.getiptcinfo(Image.open(io.BytesIO(data)))[2, 120].decode() == "Käthe’s cat"


def test_iptc_is_stripped_or_its_loss_is_named(convert):
    assert b"a secret" not in convert(captioned(b"a secret"), "jpg", strip=True)[0]
    assert "IPTC" in convert(captioned(b"a secret"), "webp")[1]


def test_a_jpegs_comment_is_kept(convert):
    assert Image.open(io.BytesIO(convert(jpeg(comment="Roll 12"), "jpg")[0])).info["comment"] == b"Roll 12"


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("suffix", WITH_EXIF)
def test_text_and_maker_notes_survive_there_and_back(convert, suffix, order):
    text = "Łukasz 写真\0".encode()
    there = convert(jpeg(exif=b"Exif\0\0" + camera_exif(order, text)), suffix)[0]
    back = Image.open(io.BytesIO(convert(there, "jpg")[0])).info["exif"][6:]
    assert (back.count(text), text_in_maker_note(back)) == (2, NOTE_TEXT)


def test_a_maker_note_can_be_read_in_the_tiff_itself(convert):
    assert text_in_maker_note(convert(jpeg(exif=b"Exif\0\0" + camera_exif("<", b"Owner\0")), "tif")[0]) == NOTE_TEXT


def test_a_maker_note_from_far_into_a_tiff_has_its_offsets_moved(convert):
    Image.fromarray(PIXELS).save(file := io.BytesIO(), "PNG", exif=camera_exif("<", b"Owner\0", start=90_000))
    data, losses = convert(convert(file.getvalue(), "tif")[0], "jpg")
    assert (text_in_maker_note(Image.open(io.BytesIO(data)).info["exif"][6:]), losses) == (NOTE_TEXT, "")


def test_a_maker_note_too_long_for_jpeg_goes_alone(convert):
    exif = Image.Exif()
    exif.update({272: "Model 7", 34665: {37500: bytes(70_000)}})
    Image.fromarray(PIXELS).save(file := io.BytesIO(), "PNG", exif=exif)
    data, losses = convert(file.getvalue(), "jpg")
    assert (Image.open(io.BytesIO(data)).getexif()[272], "maker note" in losses) == ("Model 7", True)


def marked(index, space):
    exif = Image.Exif()
    exif[34665] = {40961: space, 40965: {1: index}}
    return jpeg(exif=exif)


@pytest.mark.parametrize("suffix", WITH_EXIF)
def test_adobe_rgb_that_only_exif_marks_stays_adobe_rgb(convert, tmp_path, suffix):
    convert(marked("R03", 65535), suffix)
    profile = ImageCms.ImageCmsProfile(io.BytesIO(read_picture(tmp_path / f"out.{suffix}").icc)).profile
    assert profile.green_colorant[0] == pytest.approx((0.2053, 0.6257, 0.0609), abs=0.002)


def test_srgb_gets_no_profile(convert):
    assert "icc_profile" not in Image.open(io.BytesIO(convert(marked("R98", 1), "png")[0])).info


KINDS = [{}, {"progressive": True}, {"restart_marker_blocks": 2}]


@pytest.mark.parametrize("options", KINDS)
@pytest.mark.parametrize("lacking", [1, 2])
def test_a_jpeg_that_lacks_only_its_end_marker_opens(tmp_path, options, lacking):
    (tmp_path / "a.jpg").write_bytes(jpeg(**options)[:-lacking])
    assert np.array_equal(read_picture(tmp_path / "a.jpg").pixels, Image.open(io.BytesIO(jpeg(**options))))


@pytest.mark.parametrize("options", KINDS)
def test_a_jpeg_that_lacks_pixels_is_refused_even_if_cut_at_a_marker(tmp_path, options):
    data = jpeg(**options)
    markers = [found.start() for found in re.finditer(rb"\xff[\xc4\xd0-\xd7\xda]", data)]
    for end in (*markers, len(data) - 12, len(data) // 2):
        (tmp_path / "a.jpg").write_bytes(data[:end])
        with pytest.raises(ValueError, match="truncated"):
            read_picture(tmp_path / "a.jpg")


def test_a_tiffs_unspecified_channel_is_not_alpha_and_is_kept(convert):
    samples = np.dstack([PIXELS, PIXELS[..., 0] // 2])
    tifffile.imwrite(file := io.BytesIO(), samples, photometric="rgb", extrasamples=[0])
    with tifffile.TiffFile(io.BytesIO(convert(file.getvalue(), "tif")[0])) as saved:
        assert (saved.pages[0].extrasamples, np.array_equal(saved.asarray(), samples)) == ((0,), True)
    data, losses = convert(file.getvalue(), "png")
    assert np.array_equal(Image.open(io.BytesIO(data)), PIXELS)
    assert "extra channel" in losses
