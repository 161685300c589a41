import numpy as np
import pandas as pd
import pytest

import stormtail
from stormtail.data import simulated


@pytest.fixture
def maxima():
    years, levels = simulated.sea_levels()
    return pd.Series(levels, pd.Index(years, name="year"), name="level")


@pytest.fixture
def ragged():
    """Daily rain at three gauges, which start in different years and have gaps."""
    days, rng = pd.date_range("1990", "2019-12-31"), np.random.default_rng(5)
    frame = pd.DataFrame(rng.gamma(0.5, 8, (len(days), 3)).round(2), days, ["a", "b", "c"])
    frame.loc[:"1994-06", "b"] = frame.loc["2003-03":"2004-10", "c"] = np.nan
    frame.attrs["units"] = "mm"
    return frame


@pytest.fixture
def client(local):
    with stormtail.Client(local.url) as client:
        yield client
