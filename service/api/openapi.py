"""Print the OpenAPI document. `make openapi` commits it to `openapi/openapi.json`."""

import json
from collections import Counter
from typing import Any

from service.api.app import create_app
from service.api.errors import MEDIA_TYPE
from stormtail.analyses import ANALYSES

_WIDTH = 160


def _title(name: str) -> str:
    """`Page_Job_FitResult__` is a `FitJobPage`."""
    words = [word.removesuffix("Result") for word in name.split("_") if word]
    if "Union" in words:
        words = [*words[: words.index("Union")], "Analysis"]
    return "".join(reversed(words)).replace("Anystrdict", "Row")


def _described() -> dict[str, Any]:
    found = create_app().openapi()
    for operation in (operation for path in found["paths"].values() for operation in path.values()):
        # FastAPI lists every model under application/json.
        problem = {"schema": {"$ref": "#/components/schemas/Problem"}}
        operation["responses"]["default"]["content"] = {MEDIA_TYPE: problem}
    # Generators name classes by title, and pydantic gives all forms of a generic class the same one.
    schemas = found["components"]["schemas"]
    titles = Counter(schema["title"] for schema in schemas.values())
    for name, schema in schemas.items():
        if titles[schema["title"]] > 1:
            schema["title"] = _title(name)
    # It lets a generated client tell the results of analyses apart.
    for kind, analysis in ANALYSES.items():
        schemas[analysis.result.__name__]["properties"]["kind"] = {"const": kind, "type": "string"}
        schemas[analysis.result.__name__]["required"].append("kind")
    found["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    return found | {"security": [{"key": []}, {}]}


def _written(value: Any, indent: str = "") -> str:
    """What is short, and any list of plain values, takes one line, which keeps changes readable."""
    line, inner = json.dumps(value, ensure_ascii=False), indent + " "
    if isinstance(value, dict) and len(line) > _WIDTH:
        items = (
            f"{inner}{json.dumps(key)}: {_written(item, inner)}" for key, item in value.items()
        )
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and len(line) > _WIDTH and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _written(item, inner) for item in value) + f"\n{indent}]"
    return line


def document() -> str:
    return _written(_described()) + "\n"


if __name__ == "__main__":
    print(document(), end="")
