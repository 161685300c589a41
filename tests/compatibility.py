"""What an OpenAPI document has lost or narrowed since a baseline.

A client of the baseline must still be able to send all that it could, and to read all that it gets.
A reply may gain fields, codes and kinds of result.
"""

import math

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_COVARIATE = {"boolean", "integer", "number", "string"}
"""A value of `at`. It is null where a level is averaged, which corrects a wrong result."""


class Comparison:
    def __init__(self, old, new):
        self.old, self.new, self.known = old, new, {}

    def breaks(self):
        for path, methods in self.old["paths"].items():
            for method, before in methods.items():
                after = self.new["paths"].get(path, {}).get(method)
                found = self.operation(before, after) if after else ["is gone"]
                yield from (f"{method.upper()} {path}: {fault}" for fault in found)

    def operation(self, before, after):
        for was, now, sent in (
            (_parameters(before), _parameters(after), True),
            (
                _contents({"body": before.get("requestBody", {})}),
                _contents({"body": after.get("requestBody", {})}),
                True,
            ),
            (_contents(before["responses"]), _contents(after["responses"]), False),
        ):
            yield from self.schema(was, now, sent)

    def schema(self, old, new, sent):
        if (key := (old.get("$ref"), new.get("$ref"), sent))[0] and key in self.known:
            return self.known[key]
        olds, news = _members(old, self.old), _members(new, self.new)
        faults = [
            f
            for one in olds
            for f in min((list(self.member(one, other, sent)) for other in news), key=len)
        ]
        if not sent and all("type" in one for one in olds):
            before = {m["type"] for m in olds}
            before |= {"null"} if before == _COVARIATE else set()
            faults += [f"may now be {t}" for t in {m.get("type") for m in news} - before]
        self.known[key] = faults
        return faults

    def member(self, old, new, sent):
        if old.get("type") != new.get("type") and not (
            sent and (old.get("type"), new.get("type")) == ("integer", "number")
        ):
            yield from [f"is no longer {old.get('type')}"] * 100
            return
        if sent:
            yield from _narrowed(old, new)
        elif lost := set(old.get("required", ())) - set(new.get("required", ())):
            yield f"may lack {sorted(lost)}"
        for name, inner in old.get("properties", {}).items():
            kept = new.get("properties", {}).get(name)
            yield from (
                f"{name} {fault}"
                for fault in (["is gone"] if kept is None else self.schema(inner, kept, sent))
            )
            if sent and kept is not None and inner.get("default") != kept.get("default"):
                yield f"{name} has another default"
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self.schema(old[part], new[part], sent)


def _narrowed(old, new):
    yield from (
        f"has a higher {k}" for k in _LOWER if new.get(k, -math.inf) > old.get(k, -math.inf)
    )
    yield from (f"has a lower {k}" for k in _UPPER if new.get(k, math.inf) < old.get(k, math.inf))
    if new.get("pattern", old.get("pattern")) != old.get("pattern"):
        yield "has another pattern"
    before, after = (s.get("enum", [s["const"]] if "const" in s else None) for s in (old, new))
    if after is not None and (before is None or set(before) - set(after)):
        yield "takes fewer values"
    if added := set(new.get("required", ())) - set(old.get("required", ())):
        yield f"now needs {sorted(added)}"


def _members(schema, document):
    if "$ref" in schema:
        return _members(
            document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document
        )
    if isinstance(schema.get("type"), list):
        return [schema | {"type": name} for name in schema["type"]]
    choices = schema.get("anyOf") or schema.get("oneOf")
    return (
        [member for choice in choices for member in _members(choice, document)]
        if choices
        else [schema]
    )


def _parameters(operation):
    listed = operation.get("parameters", ())
    return {
        "properties": {p["name"]: p["schema"] for p in listed},
        "required": [p["name"] for p in listed if p.get("required")],
    }


def _contents(parts):
    kinds = {name: part.get("content", {"empty": {}}) for name, part in parts.items() if part}
    return {
        "properties": {
            f"{name} {kind}": c.get("schema", {})
            for name, own in kinds.items()
            for kind, c in own.items()
        }
    }
