"""Any table as one Polars frame, whose rows remember where they came from."""

import contextlib
import copy
import re
from collections.abc import Iterable, Mapping

import polars as pl

from graphlode.storage.containers import LINE
from graphlode.storage.errors import InputError, fault, quoted
from graphlode.storage.readers.delimited import Layout, sniff, split_rows, tidy
from graphlode.storage.source import Source

ATTRIBUTE = "attribute:"  # starts the name of such a column in a snapshot
_NOMINAL = (pl.String, pl.Boolean, pl.Categorical, pl.Enum)
USUAL_NAMES = {
    "src": ("src", "source", "from", "sender", "u", "a"),
    "dst": ("dst", "target", "to", "recipient", "v", "b"),
    "time": ("time", "timestamp", "date", "datetime"),
    "label": ("label",),
    "weight": ("weight", "similarity"),
    "id": ("id", "name"),
    "text": ("text", "document"),
    "class": (),
    **{name: (name,) for name in ("graph", "step", "change", "element")},
    **{name: (name,) for name in ("edge_id", "split", "duration")},
    "vertex": ("vertex", "individual", "member"),
    "group": ("group", "sighting"),
    "trail": ("trail", "street", "road"),
    "directed": ("directed", "oneway", "one_way"),
}
_HEADER_WORDS = {name for names in USUAL_NAMES.values() for name in names if len(name) > 1}
SEVERAL = r'@.*[;,].*@|^\[".*"\]$'  # addresses in one cell, or a list from JSON
YES_NO = dict.fromkeys(("true", "1", "yes", "d"), True) | dict.fromkeys(
    ("false", "0", "no", "u"), False
)
_HEAD_ROWS = 1000


class Rows:
    """A frame with a `LINE` column, and the means to blame one of its rows."""

    def __init__(self, file: str, frame: pl.DataFrame, unit: str = "line") -> None:
        self.file, self.frame, self.unit = file, frame, unit

    def refuse(self, bad: pl.DataFrame, cause: str) -> None:
        """Raise for the first of these rows, if any. `cause` can name its columns, in braces."""
        if bad.height:
            row = bad.sort(LINE).row(0, named=True)
            shown = {k: v if isinstance(v, int) else quoted(v) for k, v in row.items()}
            raise fault(self.file, row[LINE], cause.format_map(shown), self.unit)


class Table(Rows):
    """Columns go by their role, such as `src`; `named` says which column the user gave a role."""

    def __init__(
        self,
        source: Source,
        named: dict[str, str],
        head_only: bool = False,
        layout: Layout | None = None,
        prefix: str = "",
    ) -> None:
        """`prefix` is what --columns puts before this table's roles."""
        self._prefix = prefix
        self.used: dict[str, str] = {}
        self.layout, self._named = layout, named
        unit = "line" if source.container in ("text", "json") else "row"
        if (frame := source.frame) is None:
            words = _HEADER_WORDS | {name.casefold() for name in named.values()}
            separators = "," if source.container == "xlsx" else " |,;\t"
            self.layout = layout or sniff(source.head, source.name, words, separators)
            frame = self._split(source, self.layout, head_only)
        else:
            frame = frame[:]
            frame.columns = [re.sub(r"^(\^.*\$|\*)$", r" \1", name) for name in frame.columns]
            frame = frame if LINE in frame.columns else frame.with_row_index(LINE, 1)
        super().__init__(source.name, frame, unit)
        self.header_line = self.layout.header_line if self.layout else None
        self.has_header = not self.layout or self.layout.has_header
        self.decimal_comma = bool(self.layout and self.layout.separator != ",")
        self.columns = [name for name in self.frame.columns if name != LINE]
        for role in named:
            self.find(role)

    @property
    def height(self) -> int:
        return self.frame.height

    def only(self, source: Source, columns: list[str]) -> "Table":
        """This head's whole table in these columns alone; empty unless the text is regular."""
        assert self.layout
        table = copy.copy(self)
        table.columns, table.frame = columns, pl.DataFrame()
        if columns:
            with contextlib.suppress(pl.exceptions.PolarsError):
                table.frame = pl.read_csv(
                    source.data[self.layout.first_byte(source.data) :],
                    has_header=False,
                    separator=self.layout.separator,
                    schema=dict.fromkeys(self.columns, pl.String),
                    columns=[self.columns.index(name) for name in columns],
                )
                table.frame = tidy(table.frame.with_columns(pl.all().str.normalize("NFC")))
        return table

    def find(self, role: str) -> str | None:
        """The name of the column that has a role, if one does."""
        if role in self._named:
            return self.column_called(self._named[role])
        match = self._match(USUAL_NAMES[role])
        taken = {self._match([name]) for name in self._named.values()}
        if match in taken and match and role in ("src", "dst", "time"):
            raise self._lacks(f"--columns gives {quoted(match)} another role, so name {role} too")
        return None if match in taken else match

    def column_called(self, name: str) -> str:
        if match := self._match([name]):
            return match
        raise self._lacks(f"there is no column {quoted(name)}")

    def is_named(self, role: str) -> bool:
        return role in self._named

    def give_role(self, role: str, name: str) -> None:
        """Insist on that column, unless the user has named another."""
        self._named = {role: name} | self._named

    def name_columns(self, roles: list[str]) -> None:
        """Give the columns of a table without a header their roles, in order."""
        self._named = dict(zip(roles, self.columns, strict=False)) | self._named

    def column(self, role: str) -> pl.Series:
        name = self.find(role)
        if name is None:
            usual = " or ".join(USUAL_NAMES[role][:3])
            raise self._lacks(
                f"no column is called {usual} (name it with --columns {self._prefix}{role}=NAME)"
            )
        self.used[role] = name
        return self.frame.get_column(name)

    def text(self, role: str, default: str | None = None) -> pl.Series:
        """A column as text. With a default it may be absent, or have empty cells."""
        if default is not None and self.find(role) is None:
            return pl.repeat(default, self.frame.height, eager=True, dtype=pl.String).alias(role)
        values = self.column(role)
        if values.dtype.is_float() and (values.drop_nans() % 1 == 0).all():
            values = values.fill_nan(None).cast(pl.Int128, strict=False)  # pandas' ids with gaps
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object, pl.Duration):
            raise fault(self.file, None, f"the column {quoted(values.name)} is not text or numbers")
        values = values.cast(pl.String).replace("", None).alias(role)
        if default is None:
            self.refuse_cells(
                values, values.is_null(), f"{role} is empty; fill it or delete the row"
            )
        return values if default is None else values.fill_null(default)

    def one_of(
        self, role: str, meanings: Mapping[str, object], wanted: str, default: str | None = None
    ) -> pl.Series:
        values = self.text(role, default)
        read = values.str.to_lowercase().replace_strict(meanings, default=None)
        self.refuse_cells(values, read.is_null(), f"{role} is {{cell}}, not {wanted}")
        return read

    def numbers(self, values: pl.Series, what: str) -> pl.Series:
        self.refuse_cells(values, values.is_null(), f"{what} is empty")
        if self.decimal_comma:
            self._refuse_thousands(values, what)
        numbers = self.as_numbers(values)
        bad = numbers.is_null() | numbers.is_nan()
        self.refuse_cells(values, bad, f"{what} is {{cell}}, which is not a number")
        return numbers

    def as_numbers(self, values: pl.Series) -> pl.Series:
        """Floats, with null for whatever is not a number."""
        if values.dtype == pl.Float32:  # its 0.9 means 0.9, not 0.89999998
            values = values.cast(pl.String)
        elif values.dtype == pl.String:
            values = values.str.replace("−", "-", literal=True)
            if self.decimal_comma:
                values = values.str.replace(",", ".", literal=True)
        elif not (values.dtype.is_numeric() or values.dtype == pl.Boolean):
            return pl.repeat(None, len(values), eager=True, dtype=pl.Float64)
        return values.cast(pl.Float64, strict=False)

    def spread(self, role: str) -> int:
        """Give a row to each entry of a list, or each address of a cell. Count such cells."""
        values = self.column(role)
        if values.dtype == pl.String and values.str.contains(SEVERAL).any():
            marked = values.str.replace_all(r"(@[^\s,;]+)\s*,", "$1;")
            listed = values.str.replace_all(r'^\["|"\]$', "").str.split('", "')
            is_json, is_mail = values.str.contains(r'^\[".*"\]$'), values.str.contains(SEVERAL)
            whole = pl.concat_list(values)
            lists = (
                pl.when(is_json)
                .then(listed)
                .when(is_mail)
                .then(marked.str.split(";"))
                .otherwise(whole)
            )
            entry = pl.element().str.strip_chars()
            values = (
                pl.select(lists.list.eval(entry.filter(entry != ""))).to_series().alias(values.name)
            )
        if values.dtype != pl.List:
            return 0
        self.frame = self.frame.with_columns(values).explode(values.name, empty_as_null=True)
        return int((values.list.len() > 1).sum())

    def attributes(self) -> list[pl.Series]:
        """The columns that no role has used so far, as numbers where they all are, or else text."""
        found = []
        for name in self.columns:
            values = self.frame.get_column(name)
            is_plain = values.dtype.is_numeric() or values.dtype in _NOMINAL
            if is_plain and name not in self.used.values():
                numbers = self.as_numbers(values)
                is_numeric = numbers.count() == values.count() and not numbers.is_infinite().any()
                kept = numbers.fill_nan(None) if is_numeric else values.cast(pl.String)
                found.append(kept.alias(ATTRIBUTE + name))
        return found

    def left_out(self, others: Iterable[str] = ()) -> list[str]:
        """A note on the columns that have no role and are not among `others`, if there are any."""
        unused = [name for name in self.columns if name not in [*others, *self.used.values()]]
        return [f"Columns left out: {', '.join(map(quoted, unused))}."] if unused else []

    def refuse_cells(self, values: pl.Series, bad: pl.Series, cause: str) -> None:
        if bad.any():
            self.refuse(pl.DataFrame({LINE: self.frame[LINE], "cell": values}).filter(bad), cause)

    def _refuse_thousands(self, values: pl.Series, what: str) -> None:
        """1.234 and 1,234 are fractions only where the file uses no other mark for those."""
        cells = pl.exclude(LINE).str
        for mark, other in ((r"\.", ","), (",", r"\.")):
            grouped = values.str.contains(rf"^-?[1-9]\d?\d?{mark}\d{{3}}$")
            uses_other = pl.any_horizontal(cells.contains(rf"^-?\d+{other}\d+$")).any()
            if grouped.any() and self.frame.select(uses_other).item():
                cause = f"{what} is {{cell}}; write it without a thousands separator"
                self.refuse_cells(values, grouped, cause)

    def _match(self, names: Iterable[str]) -> str | None:
        for name in names:
            alike = [c for c in self.columns if c.strip().casefold() == name.casefold()]
            if alike:
                return name if name in alike else alike[0]
        return None

    def _lacks(self, cause: str) -> InputError:
        listed = ", ".join(map(quoted, self.columns[:30]))
        return fault(self.file, self.header_line, f"{cause}; the columns are {listed}")

    @staticmethod
    def _split(source: Source, layout: Layout, head_only: bool) -> pl.DataFrame:
        if not head_only:
            return split_rows(source.utf8, source.name, layout, source.notes)
        lines = source.head.split(b"\n", _HEAD_ROWS + layout.header_line)
        try:
            return split_rows(b"\n".join(lines[: _HEAD_ROWS + layout.header_line]), "", layout, [])
        except InputError:  # perhaps only because it was cut short
            return split_rows(b"", "", layout, [])
