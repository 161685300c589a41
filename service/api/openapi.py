"""Print the OpenAPI document. `make openapi` commits it to `openapi/openapi.json`."""

import json
import re

from service.api.app import create_app


def document() -> str:
    text = json.dumps(create_app().openapi(), indent=1, ensure_ascii=False)
    # An array of plain values takes one line, or the examples would take thousands.
    flat = re.sub(r"\[\n(?:[^\[\]{}\n]*\n)+? *\]", lambda m: re.sub(r"\n *", "", m[0]), text)
    return flat + "\n"


if __name__ == "__main__":
    print(document(), end="")
