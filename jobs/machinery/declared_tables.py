"""Result tables whose columns are declared, so that every run has the same ones in SQL."""

from typing import Any

import polars as pl
import pyarrow as pa

TEXT, COUNT, REAL, FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()


class DeclaredTables(dict[str, dict[str, pa.DataType]]):
    """By table, the type of each column."""

    def empty(self) -> dict[str, pa.Table]:
        return {name: pa.schema(columns).empty_table() for name, columns in self.items()}

    def of_rows(self, name: str, rows: pl.DataFrame) -> pa.Table:
        """A column that the rows lack is NULL, and so is NaN."""
        given = rows.fill_nan(None).to_arrow()
        columns = (
            given[column].cast(kind) if column in rows else pa.nulls(len(rows), kind)
            for column, kind in self[name].items()
        )
        return pa.table(list(columns), list(self[name]))

    def of_columns(self, name: str, *columns: Any) -> pa.Table:
        """In the declared order. An Arrow array stays as it is, so it may be coded."""
        arrays = [
            each if isinstance(each, pa.Array) else pa.array(each, kind)
            for each, kind in zip(columns, self[name].values(), strict=True)
        ]
        return pa.table(arrays, list(self[name]))
