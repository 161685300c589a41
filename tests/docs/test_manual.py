"""The manual's commands and requests work, and its tables are complete."""

import json
import os
import re
import subprocess
import sys
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import get_args

import pytest

from service.settings import Settings
from stormtail.schema.errors import ErrorCode
from stormtail.schema.limits import Limits
from tests.harness import CLEAN_ENVIRONMENT
from tests.support import TREND, upload

ROOT = Path(__file__).parents[2]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text()
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


@cache
def stand_in(service, name):
    if name == "FIT":
        return service.finish("/v1/fits", TREND)["id"]
    return upload(
        service, service.client.get(f"/examples/{name.lower().replace('_', '-')}.csv").content
    )["id"]


@pytest.mark.parametrize(
    "page", [name for name, text in PAGES.items() if re.search("```(sh|python|sql|json )", text)]
)
def test_a_page_runs(local, tmp_path, monkeypatch, page):
    text, script = PAGES[page].replace("http://127.0.0.1:8000", local.url), []
    environment = CLEAN_ENVIRONMENT | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "STORMTAIL_URL": local.url,
    }
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)

    def run(*command):
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert (done.returncode, "urn:stormtail" in done.stdout) == (0, False), (
            done.stdout[-999:] + done.stderr
        )

    for language, route, code in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            run("sh", "-ec", code)
        elif language == "python":
            script.append(code)
        elif language == "sql":
            stand_in(local, "FIT")
            assert local.sql(code)
        elif route:
            body = re.sub(r'(?<=")[A-Z_]{3,}(?=")', lambda name: stand_in(local, name[0]), code)
            assert not local.finish(f"/v1/{route}", json.loads(body))["result"].get("failed")
    exec("\n".join(script), {})


def test_every_setting_limit_and_code_is_listed():
    names = [*Settings.model_fields, *(field.name for field in fields(Limits))]
    listed = PAGES["docs/reference/operations.md"].lower()
    assert [
        n for n in names if f"`{n}`" not in listed and f"`{n.removeprefix('max_')}`" not in listed
    ] == []
    source = "".join(
        path.read_text()
        for folder in ("stormtail", "workers")
        for path in ROOT.glob(f"{folder}/**/*.py")
    )
    assert [c for c in get_args(ErrorCode) if f"`{c}`" not in PAGES["docs/reference/api.md"]] == []
    entries = re.findall(r"^### `(\w+)`", PAGES["docs/reference/warnings.md"], re.MULTILINE)
    assert set(re.findall(r'Notice\(\s*"(\w+)"', source)) - set(entries) == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    folder = (ROOT / page).parent
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", PAGES[page])
    ):
        path = folder / target if target else ROOT / page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text() if anchor else "", re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
        ], anchor


def test_the_diagram_shows_the_folders():
    diagram = (ROOT / "docs/background/architecture.md").read_text().split("```")[1]
    drawn, above = set(), []
    for indent, name in re.findall(r"^( *)(\w+)/", diagram, re.MULTILINE):
        above[len(indent) // 2 :] = [name]
        drawn.add("/".join(above))
    packages = {
        str(path.parent.relative_to(ROOT))
        for top in ("workers", "service", "stormtail")
        for path in (ROOT / top).rglob("__init__.py")
    }
    assert drawn == packages - {"stormtail/data/files/formats", "stormtail/data/files/cf"} | {
        "service/console"
    }
