"""A bar for work that turns out to be long, where someone is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share of the work that is done."""
    if not (sys.stderr and sys.stderr.isatty()) and "ipykernel" not in sys.modules:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(
        total=1.0,
        delay=1.5,
        miniters=0,
        leave=False,
        bar_format="Working {percentage:3.0f}% {bar} {elapsed}",
    ) as bar:

        def show(done: float) -> None:
            bar.update(min(done, 1.0) - bar.n)

        yield show
