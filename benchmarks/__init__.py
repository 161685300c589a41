"""Speed and memory, as ratios to peers in the same run. See docs/performance.md."""

import service  # noqa: F401 (one BLAS thread, here and in the peers)
