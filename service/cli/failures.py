"""Exit codes, and how a command reports a failure."""

from collections.abc import Callable

from rich.console import Console

from service.cli.display import printable
from service.problem import problem_of
from stormtail.schema.encoding import to_text
from stormtail.schema.errors import TAKE_A_SAMPLE, StormtailError

OK, NONE_FITTED, BAD_REQUEST, BAD_FILE, SOME_FAILED, UNAVAILABLE = range(6)
_EXITS = dict.fromkeys(
    ("invalid_request", "invalid_formula", "unknown_variable", "unauthorized"), BAD_REQUEST
)
_EXITS |= dict.fromkeys(("unreadable_file", "ambiguous_file", "too_large"), BAD_FILE)
_EXITS |= dict.fromkeys(
    ("unavailable", "rate_limited", "worker_lost", "internal_error"), UNAVAILABLE
)
_HINTS = {
    "ambiguous_file": " Upload options go in --read NAME=VALUE.",
    "unauthorized": " This command takes its key from STORMTAIL_API_KEY.",
}
_HINTS_BY_WORDS = {
    "Check the address.": " It comes from --url.",
    TAKE_A_SAMPLE: " To take each year's maximum, add --block year.",
}


def with_hint(fault: StormtailError) -> str:
    """The error's detail, and the flag that it calls for."""
    by_words = (hint for words, hint in _HINTS_BY_WORDS.items() if words in fault.detail)
    return fault.detail + (_HINTS.get(fault.code) or next(by_words, ""))


def exit_code(work: Callable[[Console], int], as_json: bool = False) -> int:
    """`work` gets standard error, where all but its results go."""
    errors = Console(stderr=True, highlight=False, soft_wrap=True)
    try:
        return work(errors)
    except StormtailError as error:
        fault = error
    except OSError as error:
        fault = StormtailError("unavailable", f"A file could not be read or written: {error}")
    errors.print(printable(f"Error ({fault.code}): {with_hint(fault)}"), style="red")
    if as_json:
        print(to_text({"status": "failed", "error": problem_of(fault)}))
    return _EXITS.get(fault.code, NONE_FITTED)
