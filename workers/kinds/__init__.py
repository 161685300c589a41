"""What each kind of job does at each of its stages."""

from collections.abc import Callable

from workers.kinds import analysis, batch, fit
from workers.task import Output, Task

STAGES: dict[tuple[str, str], Callable[[Task], Output]] = {
    ("fits", "start"): fit.run,
    ("batches", "start"): batch.start,
    ("batches", "chunk"): batch.fit_chunk,
    ("batches", "conclude"): batch.conclude,
    ("analyses", "start"): analysis.start,
    ("analyses", "chunk"): analysis.examine_chunk,
    ("analyses", "conclude"): analysis.conclude,
}
