"""`stormtail demo`"""

from rich.console import Console

from service.cli.display import show_fit
from service.cli.throwaway import throwaway_service
from stormtail.data import simulated
from stormtail.interface.connection import Connection


def run_demo() -> None:
    years, levels = simulated.sea_levels()
    request = {
        "series": {"times": years, "values": levels, "units": "m"},
        "model": {"distribution": "gev", "location": "~ year"},
        "interval": {"method": "profile"},
    }
    console = Console(highlight=False, markup=False)
    with throwaway_service(concurrency=1) as url:
        console.print(
            f"POST {url}/v1/fits\nwith {len(years)} years of simulated annual maximum sea levels"
        )
        show_fit(console, Connection(url, own=True).finish("fits", request)["result"])
