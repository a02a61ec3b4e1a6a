"""The limit on a file's metadata, which can unpack to far more than the file's own size."""

from __future__ import annotations

import struct
import zlib

MOST_BYTES = 2**25
OVERSIZED = f"metadata of over {MOST_BYTES // 2**20} MiB"


class Oversized(struct.error):
    """The metadata is over its limit. Whoever can do without damaged metadata can do without this."""


class Allowance:
    """The count of bytes of compressed metadata that one file may still unpack."""

    def __init__(self) -> None:
        self._left = MOST_BYTES

    def take(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise Oversized(f"it holds {OVERSIZED}")

    def inflated(self, packed: bytes) -> bytes:
        data = zlib.decompressobj().decompress(packed, max(self._left, 0) + 1)
        self.take(len(data))
        return data

    def from_brotli(self, packed: bytes) -> bytes:
        """Unpack a Brotli stream. The codec fails alike on one that is too long and on one that is damaged."""
        import imagecodecs

        self.take(1)
        try:
            data = bytes(imagecodecs.brotli_decode(packed, out=self._left + 1))
        except imagecodecs.BrotliError:
            self._left = 0
            raise Oversized(f"it holds damaged metadata, or {OVERSIZED}") from None
        self.take(len(data))
        return data
