"""Datasets that are kept in memory, for work in the calling process."""

from collections.abc import Callable, Mapping, Sequence

from stormtail.data.tables.manifest import Manifest
from stormtail.data.tables.table import Table
from stormtail.data.tables.writer import Part, write_copy
from stormtail.schema.errors import StormtailError, quote


class MemoryStore:
    def __init__(self) -> None:
        self._manifests: dict[str, Manifest] = {}
        self._blobs: dict[str, dict[tuple[int, int], bytes]] = {}

    def add(self, write: Callable[[Callable[[Part], None]], Manifest]) -> str:
        """`write` is one of the writers, given all but where to put its parts."""
        parts: list[Part] = []
        manifest, name = write(parts.append), f"dataset {len(self._manifests) + 1}"
        self._manifests[name] = manifest
        self._blobs[name] = {(position, number): data for position, number, data in parts}
        return name

    def stage(self, table: Table, like: Manifest) -> tuple[str, Manifest]:
        name = self.add(lambda put: write_copy(table, like, put))
        return name, self._manifests[name]

    def manifest(self, dataset_id: str) -> Manifest:
        if dataset_id not in self._manifests:
            detail = (
                f"There is no dataset {quote(dataset_id)} here. Give a DataFrame or a Path, or "
                "use a Client."
            )
            raise StormtailError("not_found", detail)
        return self._manifests[dataset_id]

    def blobs(
        self, dataset_id: str, positions: Sequence[int], parts: range
    ) -> Mapping[tuple[int, int], bytes]:
        stored = self._blobs[dataset_id]
        return {(k, part): stored[k, part] for k in positions for part in parts}
