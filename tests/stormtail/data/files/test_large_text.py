"""A file that is read in blocks gives just what it gives when read whole."""

import numpy as np
import pytest

from stormtail.data.files import large_text
from stormtail.data.files.plain_block import PlainBlocks
from stormtail.schema.errors import StormtailError
from tests.stormtail.data.files.reading import Read

SIZE = 12_000
VALUES = np.round(np.random.default_rng(3).gumbel(20, 6, SIZE), 2).tolist()
HOURS = (np.datetime64("1990-01-01T00:00:00") + np.arange(SIZE) * np.timedelta64(1, "h")).tolist()


def table(header, row):
    return header + "\n" + "".join(row(k, x, HOURS[k]) + "\n" for k, x in enumerate(VALUES))


def odd(k, x):
    return {3001: "T", 5002: "12.5*", 5003: "broken", 9000: "inf", 9500: "-999"}.get(
        k, "NA" if k % 50 == 0 else x
    )


FILES = {
    "long": table("station,year,rain", lambda k, x, t: f"s{k // 60},{1950 + k % 60},{x}"),
    "hourly": table("A title\ntime,level", lambda k, x, t: f"{t:%Y-%m-%dT%H:%M},{odd(k, x)}")
    + "The end\n",
    "zulu": table("time,level", lambda k, x, t: f"{t:%Y-%m-%dT%H:%M:%SZ},{x}"),
    "european": table(
        "Datum;Zeit;Höhe",
        lambda k, x, t: f"{t:%d.%m.%Y;%H:%M};{x}".replace(f";{x}", f";{x}".replace(".", ",")),
    ),
    "american": table("date,level", lambda k, x, t: f"{t:%m/%d/%Y %H:%M},{x}").replace(
        "\n", "\r\n"
    ),
    "parts": table(
        "year,month,day,hour,x", lambda k, x, t: f"{t.year},{t.month},{t.day},{t.hour},{x}"
    ),
    "undated": table("site,x", lambda k, x, t: f'"a, {k % 7}",{x}' if k != 7000 else ",")
    + "Total,5\n",
    "commented": table(
        "site,year,x", lambda k, x, t: f"{'#' * (k == 6001)}s{k // 50},{1950 + k % 50},{x}"
    ),
    "spaced": table("date time x", lambda k, x, t: f"{t:%Y-%m-%d %H:%M} {x}"),
}
SURPRISES = {
    "a late column of text": table(
        "time,x,note", lambda k, x, t: f"{t},{x},{'ice' * (6100 < k < 6200)}"
    ),
    "short years": table("date,x", lambda k, x, t: f"{t:%d/%m/%y %H:%M},{x}"),
}


def both_ways(content, monkeypatch):
    whole = Read(content)
    monkeypatch.setattr(large_text, "BLOCK_BYTES", 2**15)
    blocks = Read(content)
    assert (blocks.times, blocks.columns) == (whole.times, whole.columns)
    assert sorted(blocks.codes) == sorted(whole.codes)
    return whole, blocks


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_blocks_give_what_the_whole_does(name, encoding, monkeypatch):
    plain, convert = [], PlainBlocks.convert
    monkeypatch.setattr(PlainBlocks, "convert", lambda *a: plain.append(convert(*a)) or plain[-1])
    whole, blocks = both_ways(FILES[name].encode(encoding), monkeypatch)
    assert blocks.manifest.columns == whole.manifest.columns
    assert any(plain) == (name != "spaced")


@pytest.mark.parametrize("name", SURPRISES)
def test_what_the_sample_does_not_show_is_still_read_rightly(name, monkeypatch):
    both_ways(SURPRISES[name], monkeypatch)


def test_a_fault_deep_in_the_file_is_refused_with_its_line(monkeypatch):
    monkeypatch.setattr(large_text, "BLOCK_BYTES", 2**15)
    text = table("time,x", lambda k, x, t: f"{'1990-13-01 00:00:00' if k == 8000 else t},{x}")
    with pytest.raises(StormtailError, match="Line 8002 "):
        Read(text)
