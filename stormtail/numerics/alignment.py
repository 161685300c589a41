"""Arrays whose vectors do not straddle cache lines."""

import numpy as np

from stormtail.numerics.arrays import Floats
from stormtail.numerics.marks import inline
from stormtail.numerics.simd import WIDTH


@inline
def aligned(size: int) -> Floats:
    """Zeros that start on a cache line, since a load across two takes twice as long."""
    room = np.zeros(size + WIDTH)
    skipped = (64 - np.int64(room.ctypes.data) % 64) % 64 // 8
    return room[skipped : skipped + size]
