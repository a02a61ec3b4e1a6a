"""Tags that name a place or a size follow the pixels. The oracle is where a painted face is found afterwards."""

import io
import re
import struct
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image
from specimens import jpeg, xmp

from quatdeblur.app.output import Output
from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot.export import Choices, Export
from quatdeblur.app.shoot.origin import Origin
from quatdeblur.app.shoot.results import Results
from quatdeblur.imaging import read_picture

PHOTO = np.zeros((80, 160, 3), np.uint8)
PHOTO[16:40, 16:48] = 255  # from 0.1 to 0.3 across, and from 0.2 to 0.5 down


def regions(area, size='stDim:w="160" stDim:h="80"'):
    listed = f'<rdf:Bag><rdf:li rdf:parseType="Resource">{area}</rdf:li></rdf:Bag>'
    content = f"<mwg-rs:AppliedToDimensions {size}/><mwg-rs:RegionList>{listed}</mwg-rs:RegionList>"
    return xmp("", f'<mwg-rs:Regions rdf:parseType="Resource">{content}</mwg-rs:Regions>')


FACE = regions('<mwg-rs:Area stArea:x="0.2" stArea:y="0.35" stArea:w="0.2" stArea:h="0.3"/>')
FIELDS = "".join(
    f"<stArea:{name}>{value}</stArea:{name}>" for name, value in zip("xywh", (0.2, 0.35, 0.2, 0.3), strict=True)
)
FACE_IN_ELEMENTS = regions(f'<mwg-rs:Area rdf:parseType="Resource">{FIELDS}</mwg-rs:Area>')


def tagged(orientation, **details):
    exif = Image.Exif()
    exif.update(
        {274: orientation, 282: 300.0, 283: 150.0, 296: 2, 34665: {40962: 160, 40963: 80, 37396: (32, 28, 32, 24)}}
    )
    return {"exif": exif.tobytes(), **details}


@pytest.fixture
def saved(tmp_path):
    def save(data, longest=None, suffix="jpg"):
        (tmp_path / "in").write_bytes(data)
        Output(longest=longest).save(read_picture(tmp_path / "in"), tmp_path / f"out.{suffix}", force=True)
        return Image.open(io.BytesIO((tmp_path / f"out.{suffix}").read_bytes()))

    return save


def face_in(image):
    """Its left, top, width and height, as fractions."""
    left, top, right, bottom = image.convert("L").point(lambda value: 255 * (value > 127)).getbbox()
    return np.array([left, top, right - left, bottom - top]) / (2 * image.size)


def centred(rectangle):
    return np.concatenate([rectangle[:2] + rectangle[2:] / 2, rectangle[2:]])


def numbers(packet, *names):
    return [float(re.search(name.encode() + rb'(?:="|>)([-\d.]+)', packet)[1]) for name in names]


AREA = "stArea:x", "stArea:y", "stArea:w", "stArea:h"


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("packet", [FACE, FACE_IN_ELEMENTS], ids=["attributes", "elements"])
def test_a_face_stays_on_the_face(saved, packet, orientation):
    image = saved(jpeg(PHOTO, **tagged(orientation, xmp=packet)), longest=80)
    assert numbers(image.info["xmp"], *AREA) == pytest.approx(centred(face_in(image)))
    assert tuple(numbers(image.info["xmp"], "stDim:w", "stDim:h")) == image.size


@pytest.mark.parametrize("orientation", [3, 5, 6])
def test_a_heics_face_follows_the_turn_of_its_container(saved, orientation):
    pillow_heif.encode("RGB", (160, 80), PHOTO.tobytes(), file := io.BytesIO(), **tagged(orientation, xmp=FACE))
    image = saved(file.getvalue())
    assert numbers(image.info["xmp"], *AREA) == pytest.approx(centred(face_in(image)))


def test_a_face_that_was_marked_on_the_upright_picture_stays_where_it_is(saved):
    packet = FACE.replace(b'stDim:w="160" stDim:h="80"', b'stDim:w="80" stDim:h="160"')
    assert numbers(saved(jpeg(PHOTO, **tagged(6, xmp=packet))).info["xmp"], *AREA) == [0.2, 0.35, 0.2, 0.3]


def test_microsofts_face_stays_on_the_face(saved):
    image = saved(jpeg(PHOTO, **tagged(8, xmp=xmp('MPReg:Rectangle="0.1, 0.2, 0.2, 0.3"'))))
    rectangle = re.search(rb'Rectangle="([^"]+)', image.info["xmp"])[1].split(b",")
    assert list(map(float, rectangle)) == pytest.approx(face_in(image))


def test_an_iptc_region_in_pixels_stays_on_the_face(saved):
    names = [f"Iptc4xmpExt:rb{each}" for each in "XYWH"]
    fields = " ".join(f'{name}="{value}"' for name, value in zip(names, (16, 16, 32, 24), strict=True))
    packet = xmp("", f'<Iptc4xmpExt:RegionBoundary Iptc4xmpExt:rbUnit="pixel" {fields}/>')
    image = saved(jpeg(PHOTO, **tagged(7, xmp=packet)), longest=80)
    assert numbers(image.info["xmp"], *names) == pytest.approx(face_in(image) * (2 * image.size))


def test_lightrooms_crop_stays_on_the_face(saved):
    packet = xmp('crs:CropLeft="0.1" crs:CropTop="0.2" crs:CropRight="0.3" crs:CropBottom="0.5" crs:CropAngle="0"')
    image = saved(jpeg(PHOTO, **tagged(6, xmp=packet)))
    left, top, right, bottom = numbers(image.info["xmp"], "CropLeft", "CropTop", "CropRight", "CropBottom")
    assert [left, top, right - left, bottom - top] == pytest.approx(face_in(image))


@pytest.mark.parametrize("orientation", [1, 4, 6])
def test_exifs_subject_stays_on_the_face_and_its_size_is_the_pictures(saved, orientation):
    image = saved(jpeg(PHOTO, **tagged(orientation)), longest=80)
    details = image.getexif().get_ifd(34665)
    assert details[37396] == pytest.approx(centred(face_in(image)) * (2 * image.size))
    assert (details[40962], details[40963]) == image.size


def test_a_photoshop_path_stays_on_the_face(saved):
    knot = struct.pack(">H6i", 1, *[round(0.35 * 2**24), round(0.2 * 2**24)] * 3)
    resource = b"8BIM\x07\xd0\0\0" + struct.pack(">I", len(knot)) + knot
    image = saved(jpeg(PHOTO, [(0xED, b"Photoshop 3.0\0" + resource)], **tagged(6)))
    down, across = struct.unpack_from(">2i", image.info["photoshop"][2000], 10)
    assert [across / 2**24, down / 2**24] == pytest.approx(centred(face_in(image))[:2])


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_a_turned_and_reduced_picture_keeps_its_size_on_paper(saved, suffix):
    image = saved(jpeg(PHOTO, **tagged(6, dpi=(300, 150))), longest=80, suffix=suffix)
    assert [float(each) for each in image.info["dpi"]] == pytest.approx([75, 150], abs=0.1)
    assert [image.getexif()[tag] for tag in (282, 283)] == [75, 150]


def test_a_reduced_panorama_covers_the_same_part_of_its_sphere(saved):
    names = [
        "CroppedAreaLeft",
        "CroppedAreaTop",
        "CroppedAreaImageWidth",
        "CroppedAreaImageHeight",
        "FullPanoWidth",
        "FullPanoHeight",
    ]
    fields = (f'GPano:{name}Pixels="{value}"' for name, value in zip(names, (20, 60, 160, 80, 400, 200), strict=True))
    packet = saved(jpeg(PHOTO, xmp=xmp(" ".join(fields))), longest=80).info["xmp"]
    assert numbers(packet, *(f"{name}Pixels" for name in names)) == [10, 30, 80, 40, 200, 100]


def test_a_reduced_stack_keeps_its_scale(saved, tmp_path):
    options = {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um", "axes": "ZYX"}}
    tifffile.imwrite(file := io.BytesIO(), PHOTO.transpose(2, 0, 1), **options)
    saved(file.getvalue(), longest=80, suffix="tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert (tiff.pages[0].resolution, tiff.imagej_metadata["unit"]) == ((2, 2), "um")


def test_a_reduced_ome_stack_states_its_new_sides_and_pixels(saved, tmp_path):
    metadata = {"axes": "ZYX", "PhysicalSizeX": 0.25}
    tifffile.imwrite(file := io.BytesIO(), PHOTO.transpose(2, 0, 1), ome=True, metadata=metadata, photometric=1)
    saved(file.getvalue(), longest=80, suffix="tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert (tiff.series[0].shape, 'PhysicalSizeX="0.5"' in tiff.ome_metadata) == ((3, 40, 80), True)


@pytest.mark.parametrize("strength", [0, 1], ids=["copied", "restored"])
def test_an_exported_sidecar_fits_the_pixels_as_they_are_stored(tmp_path, strength):
    (tmp_path / "a.jpg").write_bytes(jpeg(PHOTO, **tagged(6)))
    (tmp_path / "a.xmp").write_bytes(
        FACE.replace(b"<rdf:Description", b'<rdf:Description xmlns:tiff="urn:t" tiff:Orientation="6"')
    )
    export = Export(Choices(tmp_path / "out"), [], Results(tmp_path / "cache"))
    settings = Settings("lens:sigma=0", "fast", strength, prior="classic", set_aside=False)
    target = export.write(Origin(tmp_path / "a.jpg"), settings, print, lambda: False).target
    with Image.open(target) as image:
        sidecar = Path(target).with_suffix(".xmp").read_bytes()
        assert numbers(sidecar, *AREA, "Orientation") == pytest.approx([*centred(face_in(image)), image.getexif()[274]])


GEO_TAGS = [
    (33550, "d", 3, (2, 2, 0)),
    (33922, "d", 6, (0, 0, 0, 1000, 5000, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 1025, 0, 1, 1)),
]


def test_a_geotiff_keeps_its_tags(saved):
    tifffile.imwrite(file := io.BytesIO(), PHOTO, extratags=[*GEO_TAGS, (34737, "s", 0, "WGS 84|")])
    tags = saved(file.getvalue(), suffix="tif").tag_v2
    assert [tags[code] for code in (33550, 33922, 34735, 34737)] == [*(each[3] for each in GEO_TAGS), "WGS 84|"]


def test_a_turned_and_reduced_geotiff_keeps_its_place_on_the_map(saved):
    tifffile.imwrite(file := io.BytesIO(), PHOTO, extratags=[*GEO_TAGS, (274, "H", 1, 6)])
    image = saved(file.getvalue(), longest=80, suffix="tif")
    centre = centred(face_in(image))[:2] * image.size
    assert (np.reshape(image.tag_v2[34264], (4, 4)) @ [*centre, 0, 1])[:2] == pytest.approx(
        [1000 + 2 * 32, 5000 - 2 * 28]
    )
