"""Whatever a release stored opens whole, on either database, and predicts as it did."""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from service.store.backup import restore
from service.store.migrate import open_database
from tests.harness import deploy
from tests.stored.make import ask

STORED = Path(__file__).parents[2] / "stored"


def assert_kept(then, now, where):
    """A reply may have gained fields since."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_kept(value, now[name], f"{where}.{name}")
    elif isinstance(then, list):
        for k, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{where}[{k}]")
    else:
        assert then == now or now == pytest.approx(then, rel=1e-6, abs=1e-9), where


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
@pytest.mark.parametrize("number", [1, 2])
def test_a_released_database_gives_the_same_replies(request, tmp_path, backend, number):
    dump, replies = (
        lzma.decompress((STORED / f"format-{number}.{kind}.xz").read_bytes())
        for kind in ("sql", "json")
    )
    with closing(sqlite3.connect(tmp_path / "stormtail.db")) as connection:
        connection.executescript(dump.decode())
    deployment = deploy(request, tmp_path, backend, workers=False)
    if backend == "postgresql":
        restore(tmp_path / "stormtail.db", database := open_database(deployment.database_url))
        database.engine.dispose()
    with deployment as service:
        for path, body, then in json.loads(replies):
            assert_kept(then, ask(service, path, body), path)
