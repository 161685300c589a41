"""What a forecast calls for, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.results import Json, succeeded
from stormtail.schema.errors import count, listing
from stormtail.schema.wording import percent


def forecast(options: Any, result: Json) -> str:
    entries = succeeded(result["series"])
    alerts = sorted(
        (entry for entry in entries if entry["alert"]), key=lambda entry: -entry["alert"]
    )
    rule = f"at least {percent(options.trigger)} of the members pass a return level"
    answer = f"There is no alert at {count(len(entries), 'station')}: at no time do {rule}."
    if alerts:
        named = listing([f"{entry['name']} ({entry['alert']:g}-year)" for entry in alerts], 5)
        answer = f"At {len(alerts):,} of {count(len(entries), 'station')}, {rule}: {named}."
    if failed := [entry["name"] for entry in result["series"] if entry["error"]]:
        answer += (
            f" There is no answer for {count(len(failed), 'other station')}: {listing(failed, 5)}."
        )
    return answer
