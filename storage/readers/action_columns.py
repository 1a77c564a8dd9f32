"""Which columns of a log say who acted, what they did, and when."""

import re
from collections.abc import Iterator

from graphlode.storage.errors import Doubt, quoted
from graphlode.storage.readers.layout import sniff
from graphlode.storage.readers.table import Table
from graphlode.storage.reading import Reading
from graphlode.storage.source import Source
from graphlode.storage.telling.cells import DATE
from graphlode.storage.telling.evidence import Clue, Guess
from graphlode.storage.telling.names import HEADER_WORDS, plain, words
from graphlode.storage.telling.sample import Sample

# In order of preference, in lower case and with nothing between the words.
_VISITS = ("session", "visit")  # which each person may number anew
_CASES = ("case", "caseconceptname", "trace", *_VISITS, "sequence", "instance", "processinstance")
_MORE_CASES = ("patient", "ticket", "incident", "order", "journey", "proof", "graph")
_PEOPLE = ("person", "user", "student", "learner", "visitor", "player", "customer", "client")
_ACTIONS = ("action", "activity", "conceptname", "activityname", "actionname", "eventname")
_MORE_ACTIONS = ("eventtype", "actiontype", "event", "task", "page", "state", "status")
_PLACES = ("department", "ward", "careunit", "stage", "station", "phase", "screen", "location")
_CODED_ACTIONS = ("activityid", "actionid", "correct")
_TIMES = ("time", "timestamp", "timetimestamp", "date", "datetime", "eventtime", "eventtimestamp")
_MORE_TIMES = ("starttime", "starttimestamp", "start", "startdate", "completetimestamp")
_OTHER_TIMES = ("completetime", "endtime", "endtimestamp", "end", "createdat", "ts", "when")
_ORDERS = ("step", "position", "order", "seq", "index")


def guess(sample: Sample) -> Iterator[Guess]:
    """The jobs that read logs ask for them by name, so this is only for `import`."""
    if sample.how.timed is None and not sample.has("src", "dst") and not sample.has("change"):
        named, table = sample.named, sample.table
        owners = _with_ids(*_CASES, *_MORE_CASES, *_PEOPLE)
        has_owner = {"case", "person"} & named.keys() or _called(table, owners)
        if has_owner and ("action" in named or _called(table, (*_ACTIONS, "correct"))):
            yield Guess("actions", True, [Clue(25)])


def could_be_a_log(columns: dict[str, str]) -> bool:
    """Whether the two ends of timed edges are named like a case and what it goes through."""
    src, dst = (plain(columns.get(end, "")) for end in ("src", "dst"))
    owners = _with_ids(*_CASES, *_MORE_CASES, *_PEOPLE)
    return src in owners and dst in (*_MORE_ACTIONS, *_CODED_ACTIONS, *_PLACES)


def head_of(file: Source, how: Reading) -> Table:
    """The whole table, unless it is large. Names like `Case ID` help to find its header."""
    named, layout = how.named(), None
    if file.container in ("text", "xlsx"):
        cells = re.split(r'[,;|\t"\r\n]', file.head[:4000].decode(errors="ignore").casefold())
        usual = {*_with_ids(*_CASES, *_PEOPLE), *_ACTIONS, *_TIMES}
        known = {cell.strip() for cell in cells if plain(cell) in usual}
        layout = sniff(
            file, HEADER_WORDS | known | {*map(str.casefold, named.values())}, how.header
        )
    return Table(file, named, head_only=file.is_large, layout=layout)


def assign_roles(table: Table, notes: list[str]) -> dict[str, str]:
    """Give the table an action, a case or a person or both, and a time if it has one."""
    roles = ("case", "person", "action", "time", "topic")
    found = {role: name for role in roles if table.is_named(role) and (name := table.find(role))}
    if not table.has_header and len(table.columns) in (2, 3) and not found:
        found = dict(zip(("case", "action", "time"), table.columns, strict=False))
        notes.append(f"There is no header, so the columns are taken as {', '.join(found)}.")

    def look_for(role: str, *names: str) -> None:
        if role not in found and (name := _called(table, names, found)):
            found[role] = name

    look_for("action", *_ACTIONS, *_MORE_ACTIONS, *_CODED_ACTIONS, *_PLACES)
    if "action" not in found:
        raise table.lacks("no column is called action or activity (use --columns action=NAME)")
    if "person" not in found:
        look_for("case", *_with_ids(*_CASES))
    look_for("person", *_with_ids(*_PEOPLE), "uid")
    if "person" not in found:
        look_for("case", *_with_ids(*_MORE_CASES), "id")
    if not {"case", "person"} & found.keys():
        raise table.lacks("no column is called case or person (use --columns case=NAME)")
    look_for("time", *_TIMES, *_MORE_TIMES, *_OTHER_TIMES, *_ORDERS)
    if "time" not in found and len(dated := _with_dates(table, found)) == 1:
        found["time"] = dated[0]
        notes.append(f"Told from the contents: only {quoted(dated[0])} holds dates.")
    if are_answers(found["action"]):
        look_for("topic", "topic", "skill", "topicid", "skillid")
    if "time" not in found:
        notes += _about_no_time(table, found)
    table.give_roles(found)
    return found


def action_of(table: Table) -> str | None:
    return _called(table, (*_ACTIONS, *_MORE_ACTIONS, *_CODED_ACTIONS))


def is_surely_the_action(column: str) -> bool:
    return plain(column) in _ACTIONS


def are_answers(column: str) -> bool:
    return plain(column) == "correct"


def are_visits(column: str) -> bool:
    return plain(column) in _with_ids(*_VISITS)


def _with_dates(table: Table, found: dict[str, str]) -> list[str]:
    """A date that is the same all through each case, as one of birth is, orders nothing."""
    rows, owner = table.frame.head(1000), found.get("case") or found["person"]
    return [
        name
        for name in table.columns
        if name not in found.values() and len(rows) and DATE.fullmatch(str(rows[name][0]))
        if not rows[name].has_nulls() and rows.n_unique([owner, name]) > rows[owner].n_unique()
    ]


def _about_no_time(table: Table, found: dict[str, str]) -> list[str]:
    note = "No column is called time, so actions are in the order of their rows."
    free = (name for name in table.columns if name not in found.values())
    like = [name for name in free if {"time", "timestamp", "date", "at"} & set(words(name))]
    return [Doubt(f"{note} Is it {quoted(like[0])}? See --columns.") if like else note]


def _with_ids(*names: str) -> tuple[str, ...]:
    return tuple(name + end for name in names for end in ("", "id", "no", "number", "name"))


def _called(
    table: Table, names: tuple[str, ...], taken: dict[str, str] | None = None
) -> str | None:
    free = {plain(name): name for name in table.columns[::-1] if name not in (taken or {}).values()}
    return next((free[name] for name in names if name in free), None)
