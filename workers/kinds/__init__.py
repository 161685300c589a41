"""What each kind of job does at each of its stages."""

from collections.abc import Callable

from workers.kinds import batch, fit
from workers.task import Output, Task

STAGES: dict[tuple[str, str], Callable[[Task], Output]] = {
    ("fits", "start"): fit.run,
    ("batches", "start"): batch.start,
    ("batches", "chunk"): batch.fit_chunk,
    ("batches", "conclude"): batch.conclude,
}
