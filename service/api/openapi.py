"""Print the OpenAPI document. `make openapi` commits it to `openapi/openapi.json`."""

import json
from typing import Any

from service.api.app import create_app
from service.api.errors import MEDIA_TYPE

_WIDTH = 160


def _described() -> dict[str, Any]:
    found = create_app().openapi()
    for operation in (operation for path in found["paths"].values() for operation in path.values()):
        # FastAPI lists every model under application/json.
        problem = {"schema": {"$ref": "#/components/schemas/Problem"}}
        operation["responses"]["default"]["content"] = {MEDIA_TYPE: problem}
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
