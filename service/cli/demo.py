"""`stormtail demo`"""

import tempfile
import threading
from pathlib import Path

import httpx
from rich.console import Console

from service import simulated
from service.cli.display import show_fit
from service.local.server import address, assembled, listen
from service.settings import load_settings


def run_demo() -> None:
    years, levels = simulated.sea_levels()
    request = {
        "series": {"times": years, "values": levels, "units": "m"},
        "model": {"distribution": "gev", "location": "~ year"},
    }
    console = Console(highlight=False, markup=False)
    with tempfile.TemporaryDirectory() as directory, listen("127.0.0.1", 0) as listener:
        # The demo must not touch a real deployment that the environment names.
        private = {"data_dir": Path(directory), "database_url": None, "broker_url": None}
        with assembled(load_settings(concurrency=1).model_copy(update=private)) as server:
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            try:
                url = f"{address(listener)}/v1/fits?wait=300"
                console.print(
                    f"POST {url}\nwith {len(years)} years of simulated annual maximum sea levels"
                )
                job = httpx.post(url, json=request, timeout=320, trust_env=False).json()
            finally:
                server.should_exit = True
                thread.join()
    if job.get("status") != "succeeded":
        raise SystemExit(f"The demo's fit did not succeed: {job.get('error') or job}")
    show_fit(console, job["result"])
