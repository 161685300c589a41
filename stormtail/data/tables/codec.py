"""The bytes of one column in one part: a letter for the type, then little-endian data under Zstandard."""

from collections.abc import Sequence

import numpy as np
import orjson
from zstandard import ZstdCompressor, ZstdDecompressor

from stormtail.numerics.arrays import Column, Floats, Ints

CLOCK, OFFSET = -1, -2
"""The positions at which times are stored."""
LABELS = -1
"""The part in which a text column's labels are stored."""

_SMALL = 1_000
"""Fewer bytes are stored as they are, under a capital letter, since unpacking would cost more."""
_TYPES = {"d": "<f8", "f": "<f4", "i": "<i4", "t": "<i8"}
_LETTERS = {np.dtype(kind): letter for letter, kind in _TYPES.items()}
_DECIMALS = "wxyz"
"""Doubles with 0 to 3 decimals, as most measurements are, kept as 16-bit counts of the last digit."""
_GAP = -(2**15)


@np.errstate(all="ignore")
def _as_counts(values: Floats) -> tuple[str, Ints] | None:
    """Only if they give every value back exactly. They unpack several times sooner."""

    def counts_of(some: Floats, unit: float) -> Floats | None:
        counts = np.rint(some * unit)
        exact = (counts / unit == some) & (np.abs(counts) < -_GAP)
        exact &= np.signbit(some) == (counts < 0)  # no count stands for −0
        return counts if (exact | np.isnan(some)).all() else None

    for digits, letter in enumerate(_DECIMALS):
        if counts_of(values[:: len(values) // 100], 10.0**digits) is None:  # a quick first look
            continue
        if (counts := counts_of(values, 10.0**digits)) is not None:
            return letter, np.fmax(counts, _GAP).astype("<i2")
    return None


class Codec:
    """Not for sharing between threads."""

    def __init__(self, packed: bool = True) -> None:
        """What stays in memory need not be `packed`."""
        self._packed = packed
        self._compress = ZstdCompressor(level=1).compress
        self._decompress = ZstdDecompressor().decompress

    def encode(self, values: Column) -> bytes:
        letter = _LETTERS[values.dtype]
        # Times are kept as their steps, which repeat.
        data = np.diff(values, prepend=0) if letter == "t" else values
        if data.nbytes < _SMALL or not self._packed:
            return letter.upper().encode() + data.tobytes()
        if letter == "d" and (counted := _as_counts(data)):
            letter, data = counted
        return letter.encode() + self._compress(data.tobytes())

    def decode(self, blob: bytes) -> Column:
        letter = chr(blob[0])
        data = blob[1:] if letter.isupper() else self._decompress(memoryview(blob)[1:])
        letter = letter.lower()
        if letter in _DECIMALS:
            counts = np.frombuffer(data, "<i2")
            decimals = counts / 10.0 ** _DECIMALS.index(letter)
            decimals[counts == _GAP] = np.nan
            return decimals
        values = np.frombuffer(data, _TYPES[letter])
        return values.cumsum() if letter == "t" else values

    def encode_labels(self, labels: Sequence[str]) -> bytes:
        return b"j" + self._compress(orjson.dumps(labels))

    def decode_labels(self, blob: bytes) -> list[str]:
        return orjson.loads(self._decompress(blob[1:]))
