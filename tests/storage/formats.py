"""Random graphs, and plain writers for each format that can hold them."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from datetime import datetime, timedelta

import networkx as nx
import openpyxl
import polars as pl
import pyarrow as pa

ODD_IDS = ["007", "7", "NA", "null", "12345678901234567890", "Zoë", "=1+1", "1e3", "a.b", "东京"]
WITH_MARKS = ["O'Neil, Jo", 'say "hi"', "a;b", "two words", "<b>", "#7"]


def timed_rows(rng, ids):
    rows = [(*rng.sample(ids, 2), rng.choice(["x", "y", "NA"])) for _ in range(rng.randint(3, 30))]
    return [(*row, 1_700_000_000 + 3600 * rng.randrange(99)) for row in rows]


def as_date(seconds):
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


def delimited(header, rows, separator=",", **style):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **style).writerows([header, *rows])
    return text.getvalue().encode()


def workbook(header, rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["An export"], [], header, *rows]:
        book.active.append(row)
    for cells in book.active.iter_rows():
        for cell in (cell for cell in cells if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(file)
    return file.getvalue()


def parquet(header, rows):
    pl.DataFrame(rows, schema=header, orient="row").write_parquet(file := io.BytesIO())
    return file.getvalue()


def objects(header, rows):
    return [dict(zip(header, row, strict=True)) for row in rows]


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph)).encode()


TABLES = {
    "csv": delimited,
    "quoted": lambda header, rows: delimited(header, rows, quoting=csv.QUOTE_ALL),
    "semicolons": lambda header, rows: delimited(header, rows, ";"),
    "tsv": lambda header, rows: delimited(header, rows, "\t"),
    "parquet": parquet,
    "xlsx": workbook,
    "jsonl": lambda *table: "\n".join(json.dumps(o, default=str) for o in objects(*table)).encode(),
    "json": lambda *table: json.dumps(objects(*table), default=str, indent=1).encode(),
}


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped({"data": data, "__MACOSX/._data": b"\0"}),
}
GEXF = """<?xml version="1.0"?>
<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph mode="dynamic" defaultedgetype="directed">
<nodes><node id="0" label="fir"/><node id="1" label="box"/><node id="2" label="bay"/></nodes>
<edges>
<edge source="0" target="1" start="2023-05-01" end="2023-05-03"/>
<edge source="1" target="2" weight="2"><spells><spell start="2023-05-02" end="2023-05-03"/>
<spell start="2023-05-09"/></spells></edge>
</edges></graph></gexf>
"""
