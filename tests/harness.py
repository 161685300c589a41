"""Real deployments for tests and benchmarks: every part is its own process, on loopback."""

import glob
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import psycopg
import pytest

from service.serve.private_services import broker_program
from service.store import keys
from service.store.database import Database
from service.store.migrate import migrate

STORMTAIL = str(Path(sys.executable).with_name("stormtail"))
CLEAN_ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith("STORMTAIL_") or name == "STORMTAIL_CACHE_DIR"
}


def skip_for_missing_program(reason):
    """CI installs every program, so there a missing one is a failure."""
    assert not os.environ.get("REQUIRE_PROGRAMS"), reason
    pytest.skip(reason)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while True:
        with suppress(httpx.TransportError, psycopg.OperationalError, ConnectionError):
            if found := condition():
                return found
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {seconds} s: {condition}")
        time.sleep(0.05)


def alive(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if running(process)]


class Program:
    def __init__(self, command, log, stop_signal=signal.SIGTERM, **options):
        self.command, self.log, self.options = [str(part) for part in command], log, options
        self.stop_signal = stop_signal
        self.start()

    def start(self):
        with open(self.log, "ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, stdin=subprocess.DEVNULL, **self.options
            )

    def family(self):
        """The process and all its descendants."""
        if self.process.poll() is not None:
            return []
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def kill(self, family=None):
        for process in family or self.family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()

    def stop(self):
        family = self.family()
        self.process.send_signal(self.stop_signal)
        try:
            self.process.wait(40)
        except subprocess.TimeoutExpired:
            self.kill(family)
            raise


def postgres_programs():
    """The folder of the server's programs, which Debian keeps off the PATH."""
    found = shutil.which("initdb") or max(
        glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=None
    )
    return found and Path(found).resolve().parent


class Postgres:
    """The system's server, on a folder of its own. It will not run as root."""

    def __init__(self, directory):
        options = {"cwd": directory}
        if os.geteuid() == 0:
            shutil.chown(directory, "nobody")
            options["user"] = "nobody"
        programs, data, self.port = postgres_programs(), directory / "data", free_port()
        create = [
            programs / "initdb",
            "-D",
            data,
            "-U",
            "stormtail",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run(create, check=True, capture_output=True, **options)
        command = [programs / "postgres", "-D", data, "-p", self.port, "-h", "127.0.0.1", "-k", ""]
        self.program = Program(command, directory / "postgres.log", signal.SIGINT, **options)

    def url(self, name):
        return f"postgresql://stormtail@127.0.0.1:{self.port}/{name}"

    @contextmanager
    def frozen(self):
        self.program.family()[0].suspend()  # first, so that it starts no further process
        family = self.program.family()
        try:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with until(lambda: psycopg.connect(self.url("postgres"), autocommit=True)) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


@contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory(prefix="stormtail-pg-", dir="/tmp") as directory:
        server = Postgres(Path(directory))
        try:
            yield server
        finally:
            server.program.stop()


class Deployment:
    """`stormtail serve` alone or, with `apart`, Redis, the API and a worker as Compose runs them."""

    def __init__(self, directory, database_url=None, apart=False, workers=True, **settings):
        self.directory, self.port, self.exits = Path(directory), free_port(), ExitStack()
        self.url = f"http://127.0.0.1:{self.port}"
        self.database_url = database_url or f"sqlite:///{self.directory / 'stormtail.db'}"
        settings = {
            "data_dir": directory,
            "concurrency": 2,
            "database_url": database_url,
        } | settings
        self.redis_port, self.workers = free_port() if apart and workers else None, workers
        if not workers:
            settings["broker_url"] = f"unix://{self.directory}/no-broker"
        if self.redis_port:
            settings["broker_url"] = f"redis://127.0.0.1:{self.redis_port}/0"
        named = {
            f"STORMTAIL_{name.upper()}": str(value) for name, value in settings.items() if value
        }
        self.environment = CLEAN_ENVIRONMENT | named

    def __enter__(self):
        with self.exits:
            # Killed processes leave their sockets behind, whose paths must be short.
            self.environment["TMPDIR"] = self.exits.enter_context(
                tempfile.TemporaryDirectory(dir="/tmp")
            )
            self.database = Database(self.database_url)
            self.exits.callback(self.database.engine.dispose)
            self.client = self.exits.enter_context(
                httpx.Client(base_url=self.url, timeout=330, trust_env=False)
            )
            if self.redis_port:
                self.redis = self.run(
                    "redis",
                    broker_program(),
                    "--port",
                    self.redis_port,
                    "--bind",
                    "127.0.0.1",
                    "--save",
                    "",
                )
                migrate(self.database)
                self.worker = self.run("worker", STORMTAIL, "worker")
            self.api = self.run("api", STORMTAIL, "serve", "--port", self.port)
            self.wait_ready()
            self.exits = self.exits.pop_all()
        return self

    def __exit__(self, *_):
        self.exits.close()

    def run(self, name, *command):
        program = Program(
            command, self.directory / f"{name}.log", env=self.environment, cwd=self.directory
        )
        self.exits.callback(program.kill)
        return program

    def command(self, *arguments, check=False, **environment):
        return subprocess.run(
            [STORMTAIL, *map(str, arguments)],
            env=self.environment | environment,
            cwd=self.directory,
            timeout=200,
            capture_output=True,
            text=True,
            check=check,
        )

    def wait_ready(self):
        def ready():
            assert self.api.process.poll() is None, self.api.log.read_text()
            return (
                self.client.get("/health/ready" if self.workers else "/health/live").status_code
                == 200
            )

        until(ready, 240)

    def children(self):
        """The worker processes that run tasks."""
        parents = {}
        for process in alive((self.worker if self.redis_port else self.api).family()):
            with suppress(psutil.NoSuchProcess):  # one that is stopping a task may end just now
                if process.cmdline()[1:] == ["-P", "-m", "workers"]:
                    parents[process] = process.parent()
        return [process for process, parent in parents.items() if parent in parents]

    @contextmanager
    def frozen_children(self):
        """On SQLite, none is frozen with the lock on writing, which would stop the API too."""
        with self.database.writing():
            for child in (children := self.children()):
                child.suspend()
            until(lambda: all(child.status() == psutil.STATUS_STOPPED for child in children))
        try:
            yield
        finally:
            for child in children:
                child.resume()

    def sql(self, query):
        with self.database.reading() as connection:
            return [tuple(row) for row in connection.exec_driver_sql(query)]

    def ids(self, table):
        """Compare these, never counts: the sweeper removes an earlier test's rows at any moment."""
        return {row[0] for row in self.sql(f"SELECT id FROM {table}")}

    def execute(self, statement):
        with self.database.writing() as connection:
            connection.exec_driver_sql(statement)

    @contextmanager
    def keyed(self):
        """Lock the service with a key, and open it again afterwards."""
        with self.database.writing() as connection:
            key = keys.create(connection, "default", None, False)[1]
        try:
            yield key
        finally:
            self.execute("DELETE FROM api_keys")

    def finish(self, path, body, status="succeeded"):
        reply = self.client.post(path, json=body, params={"wait": 100})
        assert (reply.status_code, reply.json().get("status")) == (201, status), reply.text[:2000]
        return reply.json()


def deploy(request, directory, backend, **settings):
    url = request.getfixturevalue("postgres").new_database() if backend == "postgresql" else None
    return Deployment(directory, url, apart=url is not None, **settings)
