from pathlib import Path

from service.api import openapi

ROOT = Path(__file__).parents[2]


def test_the_committed_document_is_current():
    same = (ROOT / "openapi/openapi.json").read_text() == openapi.document()
    assert same, "run `make openapi`"


def test_the_reference_page_needs_no_internet(local):
    page = local.client.get("/docs").text
    assert "swagger" in page
    assert "https://" not in page
