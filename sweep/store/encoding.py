"""Turns runs into the bytes of Parquet parts. A `runs` part says in its footer what it holds."""

import json
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from pickle import PickleBuffer
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.execution.records import RunRecord

PART_VERSION = 2
_FOOTER_KEY = b"crowdsweep"
_TYPES = {"integer": pa.int64(), "number": pa.float64(), "text": pa.string(), "switch": pa.bool_()}


class Stretch(NamedTuple):
    """The runs of a case from `start` up to, but without, `stop`."""

    case: str
    start: int
    stop: int


class StoredName(NamedTuple):
    """How a part calls a case."""

    case: str
    digest: str

    def __str__(self) -> str:
        return f"{self.digest} {self.case}"


@dataclass(frozen=True)
class Schemas:
    """The columns that every part of a study has, with their types."""

    digests: Mapping[str, str]
    """By case."""
    runs: Mapping[str, str]
    people: Mapping[str, str]
    """Empty if people are not stored."""


@dataclass(frozen=True)
class Contents:
    """The footer of a `runs` part."""

    spans: tuple[Stretch, ...]
    statuses: dict[str, dict[str, int]]
    """By case, how many runs have each status."""
    people_bytes: int
    people_checksum: int
    digests: dict[str, str]
    """By case."""
    format_version: int = PART_VERSION

    @property
    def cases(self) -> list[StoredName]:
        return [StoredName(*pair) for pair in self.digests.items()]


@dataclass(frozen=True)
class Part:
    """A chunk's two files, not yet written."""

    contents: Contents
    runs: bytes
    people: bytes | memoryview

    def __reduce__(self) -> tuple[Any, ...]:
        # Ray leaves such a buffer in its shared memory, from where the driver writes it without a copy.
        return _received, (self.contents, self.runs, PickleBuffer(self.people))


def _received(contents: Contents, runs: bytes, people: Any) -> Part:
    return Part(contents, runs, memoryview(people))


def encode_part(schemas: Schemas, records: Sequence[RunRecord]) -> Part:
    """The part that holds these runs."""
    people = _people_table(records, schemas.people) if schemas.people else None
    return encode_tables(schemas, runs_table(records, schemas.runs), people)


def runs_table(records: Sequence[RunRecord], columns: Mapping[str, str]) -> Any:
    return pa.table(
        {name: _column([r.row.get(name) for r in records], kind) for name, kind in columns.items()}
    )


def encode_tables(schemas: Schemas, runs: Any, people: Any) -> Part:
    """The part that holds these Arrow tables, which have the columns of the schemas."""
    cases, numbers, endings = (runs[name].to_pylist() for name in ("case", "run", "status"))
    statuses: dict[str, dict[str, int]] = {}
    for (case, status), count in Counter(zip(cases, endings, strict=True)).items():
        statuses.setdefault(case, {})[status] = count
    spans = []
    for (case, _), rows in groupby(range(len(cases)), key=lambda row: (cases[row], numbers[row] - row)):
        own = list(rows)
        spans.append(Stretch(case, numbers[own[0]], numbers[own[-1]] + 1))
    encoded = b"" if people is None else _to_bytes(people)
    digests = {case: schemas.digests[case] for case in statuses}
    contents = Contents(tuple(spans), statuses, len(encoded), zlib.crc32(encoded), digests)
    footer = {_FOOTER_KEY: json.dumps(asdict(contents))}
    return Part(contents, _to_bytes(runs.replace_schema_metadata(footer)), encoded)


def read_contents(runs: bytes | BinaryIO) -> Contents | None:
    """The footer of a `runs` part; None if it has none."""
    try:
        source = pa.BufferReader(runs) if isinstance(runs, bytes) else runs
        footer = json.loads(pq.read_metadata(source).metadata[_FOOTER_KEY])
        if "digest" in footer:  # Format 1 has one for the whole study.
            footer["digests"] = dict.fromkeys(footer["statuses"], footer.pop("digest"))
        contents = Contents(**footer | {"spans": tuple(Stretch(*span) for span in footer["spans"])})
        # A flipped bit may leave valid JSON.
        spanned = Counter[str]()
        for case, start, stop in contents.spans:
            spanned[case] += stop - start
        counted = {case: sum(statuses.values()) for case, statuses in contents.statuses.items()}
        return contents if dict(spanned) == counted and counted.keys() == contents.digests.keys() else None
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError, AttributeError):
        return None


def read_table(content: bytes | memoryview) -> Any:
    return pq.ParquetFile(pa.BufferReader(content)).read()


def read_schema(content: bytes | memoryview) -> Any:
    return pq.read_schema(pa.BufferReader(content))


def arrow_schema(columns: Mapping[str, str]) -> Any:
    return pa.schema({name: _TYPES[kind] for name, kind in columns.items()})


def _people_table(records: Sequence[RunRecord], columns: Mapping[str, str]) -> Any:
    tables = [arrow_schema(columns).empty_table()]
    # Cases may differ in model, and so in the columns that they fill.
    for case, of_case in groupby((r for r in records if r.head_count), key=lambda r: r.row["case"]):
        group = list(of_case)
        counts = [record.head_count for record in group]
        filled = {name: np.concatenate([record.people[name] for record in group]) for name in group[0].people}
        if "person" not in filled:
            filled["person"] = np.concatenate([np.arange(count) for count in counts])
        filled["run"] = np.repeat([record.row["run"] for record in group], counts)
        arrays = {"case": pa.repeat(case, sum(counts))} | {
            name: _column(filled[name], kind) if name in filled else pa.nulls(sum(counts), _TYPES[kind])
            for name, kind in columns.items()
            if name != "case"
        }
        tables.append(pa.table(arrays))
    return pa.concat_tables(tables)


def _column(values: Any, kind: str) -> Any:
    """NaN becomes null, since `NaN > limit` is true in Polars."""
    return pa.array(values, _TYPES[kind], from_pandas=True)


def _to_bytes(table: Any) -> bytes:
    sink = pa.BufferOutputStream()
    # Measured numbers seldom repeat, so a dictionary of them only adds bytes and time.
    repeating = [field.name for field in table.schema if field.type != _TYPES["number"]]
    pq.write_table(table, sink, compression="zstd", use_dictionary=repeating)
    return bytes(sink.getvalue())
