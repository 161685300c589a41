"""Run an analysis in this process, as the workers would, and hold it to its declared result."""

from functools import cache

import orjson
from pydantic import TypeAdapter

from stormtail.analyses import ANALYSES
from stormtail.analyses.core import run, tables
from stormtail.data.series.inline import read_inline
from stormtail.data.tables.chunks import Chunk, load_chunk
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.schema.base import validate
from stormtail.schema.encoding import to_bytes
from stormtail.schema.fit import FitSpec
from stormtail.schema.series import InlineSeries

adapter_of = cache(TypeAdapter)


def plain(value):
    return orjson.loads(to_bytes(value))


class MemoryContext:
    """Keeps in memory what the service would store."""

    store, total = None, 1

    def __init__(self):
        self.fits, self.tables = {}, {}

    def keep(self, member, number, fitted, request):
        self.fits[fit_id := f"{member.position}-{number}"] = fitted.finish()
        return fit_id

    def station_fits(self, members, at):
        return [self.fits[member.name] for member in members]

    def publish(self, table, name):
        self.tables[name] = table
        return name


def study(kind, series=None, sites=None, context=None, groups=None, columns=(), **options):
    analysis, entries = ANALYSES[kind], []
    options = validate(analysis.options, plain(options))
    options.check(None)
    context = context or MemoryContext()
    for group, sent in ({None: series} | (groups or {})).items() if series else ():
        members = plain(sent if isinstance(sent, list) else [sent])
        names = [member.get("name", f"s{k}") for k, member in enumerate(members)]
        chunk = Chunk(0, names, sites or [{}] * len(members), members, group=group)
        sources = load_chunk(chunk, None, (*options.variables(), *columns))
        entries += plain(run.examine(analysis, options, chunk, sources, context))
    result = plain(
        tables.shown(analysis, run.conclude(analysis, options, entries, [], context), most=10**9)
    )
    adapter_of(analysis.result).validate_python(result)
    return result


def fitted(series, **request):
    plan = make_plan(validate(FitSpec, plain(request)))
    return fit_one(read_inline(validate(InlineSeries, plain(series)), plan.model.variables), plan)


def warned(found):
    return [warning["code"] for warning in found["warnings"]]
