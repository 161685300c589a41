"""The depth of a JSON text, found without parsing it."""

import numpy as np

_OTHERS = bytes(set(range(256)) - set(b'[]{}"'))
_PIECE = 2**20


def nests_past(text: bytes, limit: int) -> bool:
    if text.count(b"[") + text.count(b"{") <= limit:
        return False
    marks = text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _OTHERS)
    depth = quotes = 0
    for start in range(0, len(marks), _PIECE):
        piece = np.frombuffer(marks[start : start + _PIECE], np.uint8)
        seen = quotes + np.cumsum(piece == ord('"'))
        steps = np.isin(piece, list(b"[{")).astype(int) - np.isin(piece, list(b"]}"))
        depths = depth + np.cumsum(np.where(seen % 2, 0, steps))
        if depths.max() > limit:
            return True
        depth, quotes = depths[-1], seen[-1]
    return False
