"""Files as cameras and phones write them, built from their specifications and without the product."""

import io
import struct

import numpy as np
import tifffile
from PIL import Image
from scenes import picture

PIXELS = np.rint(255 * picture("chelsea", 48, 64)).astype(np.uint8)
GAINS = np.add.outer(np.arange(12) * 4, np.arange(16) * 10).astype(np.uint8)
VIDEO = b"\0\0\0\x10ftypisom\0\0\0\0" + struct.pack(">I4s", 2008, b"mdat") + np.random.default_rng(0).bytes(2000)
GOOGLE = "http://ns.google.com/photos/1.0"
SPACES = {
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
    "Camera": f"{GOOGLE}/camera/",
    "GDepth": f"{GOOGLE}/depthmap/",
    "Container": f"{GOOGLE}/container/",
    "Item": f"{GOOGLE}/container/item/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "mwg-rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "stArea": "http://ns.adobe.com/xmp/sType/Area#",
    "stDim": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
    "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "GPano": f"{GOOGLE}/panorama/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "crs": "http://ns.adobe.com/camera-raw-settings/1.0/",
}
NOTE_TEXT = b"EF 50mm f/1.8 STM\0"


def xmp(attributes="", children=""):
    used = " ".join(f'xmlns:{key}="{name}"' for key, name in SPACES.items() if f"{key}:" in attributes + children)
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f"<rdf:Description {used} {attributes}>{children}</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def jpeg(pixels=PIXELS, segments=(), **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=92, **options)
    extra = b"".join(struct.pack(">BBH", 255, marker, len(body) + 2) + body for marker, body in segments)
    return file.getvalue()[:2] + extra + file.getvalue()[2:]


def pixel_photo(orientation=1):
    """Ultra HDR with a video, as Google's phones write it."""
    gain_map, exif = jpeg(GAINS, xmp=xmp('hdrgm:Version="1.0" hdrgm:GainMapMax="2.3"')), Image.Exif()
    exif[274] = orientation
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{name}" Item:Length="{size}"/></rdf:li>'
        for name, size in (("Primary", 0), ("GainMap", len(gain_map)), ("MotionPhoto", len(VIDEO)))
    )
    facts = 'xmp:Rating="4" hdrgm:Version="1.0" Camera:MotionPhoto="1" Camera:MotionPhotoPresentationTimestampUs="1234"'
    packet = xmp(facts, f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>")
    return jpeg(xmp=packet, exif=exif) + gain_map + VIDEO


def samsung_trailer(**blocks):
    bodies = [struct.pack("<HHI", 0, 0xA30, len(name)) + name.encode() + body for name, body in blocks.items()]
    rows = (struct.pack("<HHII", 0, 0xA30, sum(map(len, bodies[at:])), len(body)) for at, body in enumerate(bodies))
    index = b"SEFH" + struct.pack("<II", 106, len(bodies)) + b"".join(rows)
    return b"".join(bodies) + index + struct.pack("<I", len(index)) + b"SEFT"


def directory(order, start, entries):
    """One that lies at `start`, followed by its long values. Entries are tags with a type and bytes."""
    rows, values = b"", b""
    for tag, (kind, value) in sorted(entries.items()):
        place = struct.pack(order + "I", start + 6 + 12 * len(entries) + len(values))
        count = len(value) // {3: 2, 4: 4}.get(kind, 1)
        rows += struct.pack(order + "HHI", tag, kind, count) + (place if len(value) > 4 else value.ljust(4, b"\0"))
        values += value if len(value) > 4 else b""
    return struct.pack(order + "H", len(entries)) + rows + bytes(4) + values


def camera_exif(order, text, start=200):
    """With `text` as the artist and the lens, and a maker note that counts from the block's start, as Canon's does."""
    note = directory(order, start + 6 + 24, {0x95: (2, NOTE_TEXT)})
    first = {274: (3, struct.pack(order + "H", 6)), 315: (2, text), 34665: (4, struct.pack(order + "I", start))}
    head = (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", 8) + directory(order, 8, first)
    return head.ljust(start, b"\0") + directory(order, start, {37500: (7, note), 42036: (2, text)})


def text_in_maker_note(block):
    """Found as a reader of maker notes finds it, in an EXIF block or a whole TIFF."""
    order, exif = "<" if block[:2] == b"II" else ">", Image.Exif()
    exif.load(block)
    place = struct.unpack_from(order + "I", exif.get_ifd(34665)[37500], 10)[0]
    return block[place : place + len(NOTE_TEXT)]


FROM_XYZ = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.204, 1.057]])  # to sRGB
TO_BT2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])  # ITU-R BT.2087


def write_dng(path, light, neutral=(0.5, 1, 0.625), orientation=1, more=(), clipped_at=16383, from_xyz=FROM_XYZ):
    """A 14-bit Bayer mosaic, from a camera whose white is `neutral`, and whose primaries are sRGB's by default."""
    rows, columns = np.indices(light.shape[:2])
    mosaic = (light * neutral)[rows, columns, rows % 2 + columns % 2]

    def ratios(values):
        return [part for value in np.ravel(values) for part in (round(value * 10000), 10000)]

    tags = [(271, "s", 0, "Maker"), (272, "s", 0, "Model 7"), (274, "H", 1, orientation), (50708, "s", 0, "Model 7")]
    tags += [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50706, "B", 4, (1, 4, 0, 0))]
    tags += [(50714, "H", 1, 512), (50717, "H", 1, 16383), (50778, "H", 1, 21), (50728, "2I", 3, ratios(neutral))]
    tags += [(50721, "2i", 9, ratios(np.array(neutral)[:, None] * from_xyz))]
    values = np.minimum(np.rint(512 + mosaic.clip(0, 1) * (16383 - 512)), clipped_at).astype(np.uint16)
    tifffile.imwrite(path, values, photometric="cfa", extratags=[*tags, *more], metadata=None, subfiletype=0)
