"""Text as it must be written in SQL."""

from pathlib import Path


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def name(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def parquet(paths: list[Path]) -> str:
    # DuckDB takes a path as a pattern, so a folder called "runs [old]" needs its bracket escaped.
    patterns = ("".join(f"[{c}]" if c in "[*?" else c for c in str(path)) for path in paths)
    files = ", ".join(map(literal, patterns))
    return f"read_parquet([{files}], hive_partitioning = false, union_by_name = true)"
