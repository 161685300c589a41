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
from tests.support import assert_kept

STORED = Path(__file__).parents[2] / "stored"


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
