import json
import os
import subprocess
import sys

import numpy as np

from stormtail.schema.encoding import to_text

LONG_NUMBERS = """
import numpy as np
from stormtail.schema.encoding import to_bytes
for size in range(1, 400, 7):
    for pad in range(0, 9000, 37):
        to_bytes(["x" * pad, np.full(size, -1.2345678901234567e-5)])
"""


def test_arrays_and_their_items_are_plain_json():
    values = [np.array([[1, np.nan]]).T, np.float32(0.1), np.float32([0.3]), np.int8(2), np.True_]
    assert json.loads(to_text(values)) == [[[1], [None]], 0.1, [0.3], 2, True]


def test_the_longest_numbers_stay_within_their_buffer():
    guarded = os.environ | {"PYTHONMALLOC": "debug"}
    assert subprocess.call([sys.executable, "-c", LONG_NUMBERS], env=guarded) == 0
