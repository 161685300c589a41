"""What the worked studies share: their arguments, and a thin layer over httpx."""

import argparse
import os
from pathlib import Path
from typing import Any

import httpx


def arguments(description: str | None, file: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("file", nargs="?", type=Path, help=f"{file}; without it, a simulated one")
    return add_options(parser)


def add_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("--url", default=os.environ.get("STORMTAIL_URL", "http://127.0.0.1:8000"))
    parser.add_argument(
        "--output", type=Path, default=Path("results"), help="the folder to write to"
    )
    return parser


class Study:
    def __init__(self, options: argparse.Namespace) -> None:
        key = os.environ.get("STORMTAIL_API_KEY")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http, self.output = (
            httpx.Client(base_url=options.url, headers=headers, timeout=600),
            options.output,
        )
        self.output.mkdir(parents=True, exist_ok=True)

    def call(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            reply = self.http.request(method, path, **options)
        except httpx.TransportError as error:
            raise SystemExit(
                f"No answer from {self.http.base_url}: {error}. Run `stormtail serve`."
            ) from None
        if reply.is_error:
            raise SystemExit(reply.json()["detail"])
        return reply

    def upload(self, file: Path | None, example: str) -> str:
        """The id of the file's dataset or, without a file, of a simulated one."""
        content = (
            file.read_bytes() if file else self.call("GET", f"/examples/{example}.csv").content
        )
        name = file.name if file else f"simulated-{example}.csv"
        dataset = self.call("POST", "/v1/datasets", content=content, params={"name": name}).json()
        for warning in dataset["warnings"]:
            print(f"{name}: {warning['message']}")
        return dataset["id"]

    def run(self, route: str, name: str, **request: Any) -> dict[str, Any]:
        """Send a job, wait for it, and print its warnings."""
        reply = self.call(
            "POST", f"/v1/{route}", json=request | {"name": name}, params={"wait": 60}
        )
        job, path = reply.json(), reply.headers["location"]
        while job["status"] in ("queued", "running"):
            job = self.call("GET", path, params={"wait": 60}).json()
        if job["status"] != "succeeded":
            raise SystemExit(
                f"{name} {job['status']}. {job['error']['detail'] if job['error'] else ''}"
            )
        for warning in job["result"]["warnings"]:
            print(f"{name}: {warning['message']}")
        return job | {"path": path}

    def save(self, job: dict[str, Any], *files: str, **options: Any) -> None:
        """Tables by names like `series.csv`, and plots by names like `map.png`."""
        for file in files:
            folder = {".csv": "tables/", ".png": "plots/"}.get(Path(file).suffix, "")
            content = self.call("GET", f"{job['path']}/{folder}{file}", params=options).content
            (self.output / f"{job['name']}-{file}").write_bytes(content)
