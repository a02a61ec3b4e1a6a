"""The header of a JPEG XL stream (ISO 18181-1), which imagecodecs cannot report or set on Python 3.11."""

from __future__ import annotations

import struct
from typing import NamedTuple

from ...picture.tone_curves import HLG, PQ
from ..profiles import CURVES, PRIMARIES, Space

# A number is two bits that choose one of four ranges, each a least value and a count of further bits.
Ranges = tuple[tuple[int, int], ...]
_SIDE = ((1, 9), (1, 13), (1, 18), (1, 30))
_ENUM = ((0, 0), (1, 0), (2, 4), (18, 6))
_CHROMATICITY = ((0, 19), (2**19, 19), (2**20, 20), (2**21, 21))
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_WHITES = {1: Space().white, 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_PRIMARIES = {1: PRIMARIES[1], 9: PRIMARIES[9], 11: PRIMARIES[12]}
_GAMMAS = {8: 1.0, 17: 2.6}
_PEAK_NITS = {PQ: 10000, HLG: 1000}
_ALPHA, _SPOT, _MOSAIC, _CUSTOM, _GREY, _SRGB_CURVE, _LINEAR, _RELATIVE = 0, 2, 5, 2, 1, 13, 8, 1
_LONGEST = 2**16
_NOTHING_MORE = 0b100  # no extensions and no transforms; the frames then start at the next byte


class _Bits:
    def __init__(self, stream: bytes) -> None:
        self.value, self.at = int.from_bytes(stream[:_LONGEST], "little"), 16

    def take(self, count: int) -> int:
        self.at += count
        return self.value >> (self.at - count) & (1 << count) - 1

    def number(self, ranges: Ranges) -> int:
        least, count = ranges[self.take(2)]
        return least + self.take(count)

    def put(self, value: int, count: int) -> None:
        self.value = self.value & (1 << self.at) - 1 | value << self.at
        self.at += count

    def put_number(self, value: int, ranges: Ranges) -> None:
        index = next(index for index, (least, count) in enumerate(ranges) if 0 <= value - least < 1 << count)
        self.put(index, 2)
        self.put(value - ranges[index][0], ranges[index][1])


class Header(NamedTuple):
    width: int
    height: int
    depth: int = 8
    others: tuple[int, ...] = ()
    """The kinds of the channels that are not colour."""
    premultiplied: bool = False
    lossy: bool = True
    space: Space | None = Space()
    """The colour space, or None if the picture has an ICC profile."""
    transfer: int = _SRGB_CURVE
    """The curve's code in ITU-T H.273, or 0 for a gamma."""
    animated: bool = False
    colour_bits: tuple[int, int] = (0, 0)
    depth_bit: int = 0
    orientation: int = 1

    @property
    def has_alpha(self) -> bool:
        return _ALPHA in self.others


def _size(bits: _Bits) -> tuple[int, int]:
    small = bits.take(1)
    height = 8 * (bits.take(5) + 1) if small else bits.number(_SIDE)
    if ratio := bits.take(3):
        return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1], height
    return 8 * (bits.take(5) + 1) if small else bits.number(_SIDE), height


def _depth(bits: _Bits) -> int:
    if not bits.take(1):
        return bits.number(((8, 0), (10, 0), (12, 0), (1, 6)))
    depth = bits.number(((32, 0), (16, 0), (24, 0), (1, 6)))
    bits.take(4)
    return depth


def _is_animated(bits: _Bits) -> bool:
    """Read whether the picture is animated. This also passes two sizes that we do not need."""
    if bits.take(1):
        _size(bits)
    if bits.take(1):
        side = ((16, 0), (32, 0), (1, 5), (33, 9)) if bits.take(1) else ((1, 6), (65, 8), (321, 10), (1345, 12))
        bits.number(side)
        if not bits.take(3):
            bits.number(side)
    if animated := bits.take(1):
        bits.number(((100, 0), (1000, 0), (1, 10), (1, 30)))
        bits.number(((1, 0), (1001, 0), (1, 8), (1, 10)))
        bits.number(((0, 0), (0, 3), (0, 16), (0, 32)))
        bits.take(1)
    return bool(animated)


def _channel(bits: _Bits) -> tuple[int, bool]:
    """Read an extra channel's kind, and whether the colour is premultiplied by it."""
    if bits.take(1):
        return _ALPHA, False
    kind = bits.number(_ENUM)
    _depth(bits)
    bits.number(((0, 0), (3, 0), (4, 0), (1, 3)))
    bits.take(8 * bits.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # its name
    if kind == _SPOT:
        bits.take(64)
    elif kind == _MOSAIC:
        bits.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind, kind == _ALPHA and bool(bits.take(1))


def _chromaticities(bits: _Bits, named: dict[int, tuple[float, ...]]) -> tuple[float, ...]:
    if (code := bits.number(_ENUM)) != _CUSTOM:
        return named[code]
    packed = [bits.number(_CHROMATICITY) for _ in named[1]]
    return tuple((-(each + 1) if each % 2 else each) / 2e6 for each in packed)


def _colours(bits: _Bits) -> tuple[Space | None, int]:
    if bits.take(1):
        return Space(), _SRGB_CURVE
    has_profile, model = bits.take(1), bits.number(_ENUM)
    if has_profile:
        return None, 0
    white = _chromaticities(bits, _WHITES)
    primaries = PRIMARIES[1] if model == _GREY else _chromaticities(bits, _PRIMARIES)
    if bits.take(1):
        gamma, curve = 1e7 / bits.take(24), 0
    else:
        gamma = _GAMMAS.get(curve := bits.number(_ENUM))
    bits.number(_ENUM)  # the rendering intent
    return Space(primaries, gamma, white, curve if curve in CURVES and not gamma else _SRGB_CURVE), curve


def read_header(stream: bytes) -> Header:
    bits = _Bits(stream)
    width, height = _size(bits)
    if bits.take(1):
        return Header(width, height)
    orientation, animated = (1 + bits.take(3), _is_animated(bits)) if bits.take(1) else (1, False)
    depth_bit, depth = bits.at, _depth(bits)
    bits.take(1)
    channels = [_channel(bits) for _ in range(bits.number(((0, 0), (1, 0), (2, 4), (1, 12))))]
    kinds, premultiplied = tuple(kind for kind, _ in channels), any(flag for _, flag in channels)
    lossy, start = bool(bits.take(1)), bits.at
    space, transfer = _colours(bits)
    places = (start, bits.at), depth_bit
    return Header(width, height, depth, kinds, premultiplied, lossy, space, transfer, animated, *places, orientation)


def deepened(stream: bytes) -> bytes:
    """A lossy stream that asks for at least 12 bits. Its samples are floats, which the codec rounds to that depth."""
    header, bits = read_header(stream), _Bits(stream)
    if header.depth >= 12 or not header.depth_bit:
        return stream
    bits.at = header.depth_bit + 1
    if bits.take(2) == 3:  # a depth that is written out
        at, count, value = bits.at, 6, 16 - 1
    else:
        at, count, value = bits.at - 2, 2, 2
    head = bits.value & ~((1 << count) - 1 << at) | value << at
    return head.to_bytes(min(len(stream), _LONGEST), "little") + stream[_LONGEST:]


def labelled(stream: bytes, space: Space, grey: bool, hdr_transfer: int | None) -> bytes:
    """The codec's lossless stream, with its colours named. The codec calls all of over 8 bits linear."""
    bits, header = _Bits(stream), read_header(stream)
    start, end = header.colour_bits
    bits.at = end
    if (rest := bits.take(3)) != _NOTHING_MORE:
        raise ValueError("this release of imagecodecs writes a header that quatdeblur does not know")
    frames, bits.at = stream[-(-bits.at // 8) :], start
    if hdr_transfer:  # its peak is among the extra fields, which a flag before the depth turns on
        bits.at, count = header.depth_bit, start - header.depth_bit
        channels, bits.at = bits.take(count), header.depth_bit - 1
        bits.put(1, 7)  # upright, with no other size, preview or animation
        bits.put(channels, count)

    def put_chromaticities(values: tuple[float, ...], named: dict[int, tuple[float, ...]]) -> None:
        code = next((code for code, each in named.items() if each == values), _CUSTOM)
        bits.put_number(code, _ENUM)
        if code == _CUSTOM:
            for value in values:
                bits.put_number(2 * round(value * 1e6), _CHROMATICITY)

    bits.put(0, 2)
    bits.put_number(_GREY if grey else 0, _ENUM)
    put_chromaticities(space.white, _WHITES)
    if not grey:
        put_chromaticities(space.primaries, _PRIMARIES)
    if hdr_transfer:
        bits.put(0, 1)
        bits.put_number(hdr_transfer, _ENUM)
    elif space.gamma and space.gamma != 1:
        bits.put(1, 1)
        bits.put(round(1e7 / space.gamma), 24)
    else:
        bits.put(0, 1)
        bits.put_number(_LINEAR if space.gamma else _SRGB_CURVE, _ENUM)
    bits.put_number(_RELATIVE, _ENUM)
    if hdr_transfer:
        bits.put(0, 1)
        bits.put(int.from_bytes(struct.pack(">e", _PEAK_NITS[hdr_transfer])), 16)
        bits.put(0, 33)  # no least luminance, and no range that is spared from tone mapping
    bits.put(rest, 3)
    return bits.value.to_bytes(-(-bits.at // 8), "little") + frames
