"""Start a worker: compile, then fork."""

import gc
import logging
import os
import signal
import sys

from service.logs import start_logging
from service.settings import load_settings
from service.tuning import tune_process


def main() -> None:
    # Until Celery takes over the signals, there is nothing to drain.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    tune_process(young_objects=400_000)  # more than a chunk makes; each task ends by collecting
    settings = load_settings()
    if not settings.broker_url:
        sys.exit(
            "A worker needs STORMTAIL_BROKER_URL. `stormtail serve` alone runs its own worker."
        )
    start_logging(settings.log_level)
    from workers.app import make_worker  # noqa: PLC0415 (slow, so the settings are checked first)
    from workers.precompile import precompile  # noqa: PLC0415
    from workers.set_up import require_sound_set_up  # noqa: PLC0415

    require_sound_set_up(settings, settings.broker_url)
    precompile()
    worker = make_worker(settings, settings.broker_url)
    gc.freeze()  # the children then share these pages instead of copying them
    worker.start()
    logging.shutdown()
    os._exit(worker.exitcode or 0)  # tearing down the compiler would take seconds more


main()
