"""What `--help` says: the commands by the user's question, and what each job takes."""

import click

from graphlode.jobs.machinery.job_options import Running
from graphlode.jobs.machinery.reading_options import GraphReading

_QUESTIONS = {
    "What is going on in a graph that changes, and what comes next?": (
        "rules forecast discriminate communities"
    ),
    "Which things belong together?": "cluster-edit verify",
    "What marks these small graphs, cases, rows or texts?": "subgraphs sequences habits authors",
    "What is a good answer now, as the data changes?": "repartition dominate facilities orient",
    "To begin": "demo import compile",
    "Results": "report sql export runs",
    "Long runs and clusters": "resume submit status stop",
}
_TIMED = "a table of who did what with whom, and when: src, dst, time, and perhaps label"
# By job: what its INPUT is, and the words that follow its name in some examples.
USAGE: dict[str, tuple[str, ...]] = {
    "rules": (
        f"{_TIMED}. With no options it lists the rules that beat chance; with a threshold such "
        "as --min-support, all that pass it",
        "calls.csv",
        "calls.csv --step 1d --min-support 0.3 --max-edges 2",
    ),
    "forecast": (f"{_TIMED}. For tomorrow, say --step 1d", "calls.csv --step 1d"),
    "discriminate": (_TIMED, "calls.csv --events churn.csv --positive left"),
    "communities": (
        "a table of contacts (src, dst, time), or of who was in which group (vertex, group, time)",
        "contacts.csv --step 1h",
    ),
    "cluster-edit": (
        "a table of pairs (src, dst, and perhaps a weight or a match score), of records such as "
        "people, of texts, or of numbers. Among records or scored pairs, a cluster is one person "
        "or thing, and the table doubtful_pairs has those to check by hand",
        "customers.csv",
        "pairs.csv",
        "notes.csv --threshold 0.3",
    ),
    "subgraphs": (
        "many small graphs: a table with SMILES, an SD file, gSpan text, a TU Dortmund folder, or "
        "a table with graph, src and dst. Given classes, it says which shapes go with each",
        "molecules.gspan --graphs classes.csv",
    ),
    "sequences": (
        "a log of what happened in each case, such as a patient's stay: a table with case (or "
        "person), action and time, or an XES file",
        "tickets.csv --outcome reopen",
    ),
    "habits": (
        "a table with id and columns of amounts, which may have blanks; a log with person, action "
        "and time; or timed edges",
        "weeks.csv",
    ),
    "authors": (
        "a table with author, text, and perhaps id and time; or a folder for each author",
        "essays.csv --check new-essays.csv",
    ),
    "repartition": ("a table of requests: src, dst, and perhaps time", "contacts.csv --servers 3"),
    "dominate": ("a table of edges, timed or not, or a change log", "contacts.csv --window 1h"),
    "facilities": (
        "a table with columns of numbers, and perhaps id, change and time",
        "points.csv --k 3 --window 2h",
    ),
    "orient": ("a table of streets: src, dst, and perhaps trail and directed", "streets.csv"),
}
_SECTIONS = {
    "Reading the input": {option.name for option in GraphReading.declared},
    "Running": {option.name for option in Running.declared} | {"memory"},
}


class ByQuestion(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups = {heading: names.split() for heading, names in _QUESTIONS.items()}
        placed = {name for names in groups.values() for name in names}
        groups["Other jobs"] = [name for name in self.commands if name not in placed]
        width = max(map(len, self.commands))
        for heading, names in groups.items():
            rows = [(n.ljust(width), self.commands[n].get_short_help_str(200)) for n in names]
            if rows:
                formatter.write_paragraph()
                formatter.write_text(heading + ":" * (not heading.endswith("?")))
                with formatter.indentation():
                    formatter.write_dl(rows)


class JobCommand(click.Command):
    """Its own options stand apart from those that all jobs have."""

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_help_text(ctx, formatter)
        if self.name in USAGE:
            what, *examples = USAGE[self.name]
            with formatter.indentation():
                formatter.write_paragraph()
                formatter.write_text(f"INPUT is {what}.")
                formatter.write_paragraph()
                formatter.write("".join(f"    graphlode {self.name} {each}\n" for each in examples))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {each: [] for each in ("Options", *_SECTIONS)}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                headings = (key for key, names in _SECTIONS.items() if parameter.name in names)
                rows[next(headings, "Options")].append(record)
        for heading, records in rows.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=28)
