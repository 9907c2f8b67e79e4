"""Gives stored runs the columns and case names of another study that has the same cases.

All parts of a folder have one schema, so that Polars alone can read them.
"""

from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sweep.store.encoding import Part, arrow_schema, encode_tables, read_schema, read_table
from sweep.store.manifest import Manifest


def is_current(part: Part, cases: Mapping[str, str], manifest: Manifest) -> bool:
    """`cases` gives the present name of each of the part's cases."""
    files = ((part.runs, manifest.columns), (part.people, manifest.people_columns))
    return all(old == new for old, new in cases.items()) and all(
        read_schema(content).equals(arrow_schema(columns)) if content else not columns
        for content, columns in files
    )


def rewritten(
    part: Part,
    cases: Mapping[str, str],
    manifest: Manifest,
    keep: Callable[[str, int, str], bool] | None = None,
) -> Part:
    """The runs of those `cases`, as the manifest wants them. `keep` gets present name, run and status."""
    runs, people = read_table(part.runs), read_table(part.people) if part.people else None
    study = manifest.study
    new_runs, new_people = (
        [arrow_schema(each).empty_table()] for each in (manifest.columns, manifest.people_columns)
    )
    for old, new in cases.items():
        own = runs.filter(pc.field("case") == old)
        if keep:
            rows = zip(own["run"].to_pylist(), own["status"].to_pylist(), strict=True)
            own = own.filter(pa.array([keep(new, *row) for row in rows], pa.bool_()))
        listed = {path: cell for path, cell in study.listed(new).items() if path not in study.draws}
        new_runs.append(_conformed(own, manifest.columns, listed | {"case": new}))
        if people is not None and manifest.people_columns:
            theirs = people.filter(
                (pc.field("case") == old) & pc.field("run").isin(own["run"].combine_chunks())
            )
            new_people.append(_conformed(theirs, manifest.people_columns, {"case": new}))
    all_people = pa.concat_tables(new_people) if manifest.people_columns else None
    return encode_tables(manifest.schemas, pa.concat_tables(new_runs), all_people)


def _conformed(table: Any, columns: Mapping[str, str], constants: Mapping[str, Any]) -> Any:
    def column(field: Any) -> Any:
        if field.name in table.column_names and field.name not in constants:
            return table[field.name].cast(field.type)
        return pa.repeat(pa.scalar(constants.get(field.name), field.type), len(table))

    schema = arrow_schema(columns)
    return pa.table([column(field) for field in schema], schema=schema)
