"""Chooses the options that a run was not given, and says why."""

import copy
import dataclasses

import numpy as np
import polars as pl

from graphlode.jobs.machinery.job import LoadKernels
from graphlode.jobs.rules.arrays import change_log
from graphlode.jobs.rules.options import RuleOptions
from graphlode.jobs.rules.sentences import Clock, percent
from graphlode.storage.errors import counted
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.step_lengths import Length, lengths, persistence
from graphlode.storage.steps import EACH, History, history

FINDINGS, WINDOW_WITH_A_THRESHOLD = 20, 10
FEWEST_STEPS, FEW_STEPS, USUAL_STEPS, MANY_STEPS, MOST_STEPS = 20, 400, 300, 6000, 100_000
UNBROKEN, BROKEN = 0.5, 0.3  # shares of steps that directly follow another
# From these shares of edges that last into the next step: its ticks only sample longer contacts;
# and edges are states, whose ending is news.
SAMPLED, LASTING = 0.3, 0.6
FILLED = 0.8  # the most steps for each row
ROWS_OF_A_TRIAL, WINDOW_OF_A_TRIAL, EDGES_OF_A_TRIAL = 100_000, 4, 3
OWN_UNIT_WINS, TELLS_MUCH = 2 / 3, 1 / 6  # as shares of the best trial's evidence
LEAST_AGES, MOST_AGES = 3, 7  # a rule of three edges in a row needs 3; a week has 7
MOST_RECENT_EDGES = 3_200_000  # over all steps; they take about 100 bytes each at the peak
EDGES_AT_A_VERTEX, CROWDED = 30, 60


def choose(snapshot: Snapshot, options: RuleOptions, load: LoadKernels) -> list[str]:
    if options.has_threshold:
        options.window = options.window or WINDOW_WITH_A_THRESHOLD
        options.keep_edges = bool(options.keep_edges)
        return []
    options.findings = options.findings or FINDINGS
    if options.time_abstraction == "auto":  # or a rule would hold for vertices of one age only
        options.time_abstraction = "vertices"
    reasons = []
    if snapshot.kind == "timed-edges":
        if (step := options.step) is None:
            step, why = _step(snapshot, options, load)
            options.step = step
            reasons.append(f"--step {step}: {why}")
        if options.keep_edges is None:
            options.keep_edges, why = _keep_edges(snapshot, step)
            reasons.append(why)
    options.keep_edges = bool(options.keep_edges)
    if options.window is None or options.max_edges is None:
        reasons += _choose_sizes(history(snapshot, options.step, options.keep_edges), options)
    return [f"Chose {reason}" for reason in reasons]


def step_for(snapshot: Snapshot, load: LoadKernels) -> tuple[str, str]:
    """The step that findings would take with no options, and why."""
    return _step(snapshot, RuleOptions(findings=FINDINGS, time_abstraction="vertices"), load)


def _step(snapshot: Snapshot, options: RuleOptions, load: LoadKernels) -> tuple[str, str]:
    from graphlode.jobs.rules import findings

    edges = snapshot.tables["edges"]
    n_times, ladder = edges["time"].n_unique(), lengths(edges["time"])
    own = ladder[0] if ladder[0].steps == n_times and ladder[0].unbroken >= UNBROKEN else None
    if own and n_times <= min(max(FEW_STEPS, edges.height // 100), MANY_STEPS / 3):
        return own.step, f"that is the unit of the times, and gives {_steps(own)}"
    own, tried = _worth_a_trial(snapshot, ladder, own, findings.MOST_STEPS_TRIED)
    if not tried and n_times <= FEW_STEPS:
        return EACH, f"there are only {counted(n_times, 'distinct time')}, at no regular distance."
    usual = own or min(tried or ladder, key=lambda each: abs(np.log(each.steps / USUAL_STEPS)))
    if len(tried) < 2:
        return usual.step, f"no other round length suits the times. It gives {_steps(usual)}"
    load(findings.KERNELS)
    scores = {each: _trial(snapshot, options, each.step) for each in tried}
    chosen, why = _best_trial(scores, own) or (usual, "none showed a pattern at a glance")
    among = ", ".join(each.step for each in tried)
    return chosen.step, f"of {among}, {why}. It gives {_steps(chosen)}"


def _worth_a_trial(
    snapshot: Snapshot, ladder: list[Length], own: Length | None, most: int
) -> tuple[Length | None, list[Length]]:
    """The times' own unit, if it is one of them; and all of them, the shortest first."""
    edges = snapshot.tables["edges"]
    most_steps = min(max(MANY_STEPS, edges.height // 10), FILLED * edges.height)
    fitting = [
        each
        for each in ladder
        if each != own and FEWEST_STEPS <= each.steps <= most_steps and each.unbroken >= BROKEN
    ]
    if own is None or own.steps > MOST_STEPS:
        return None, fitting[-most:]
    is_fine = fitting and own.steps > MANY_STEPS / 3
    if is_fine and persistence(edges, own.step, snapshot.facts["directed"]) >= SAMPLED:
        return None, fitting[-most:]
    return own, [own, *fitting[1 - most :]]


def _best_trial(scores: dict[Length, float], own: Length | None) -> tuple[Length, str] | None:
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        return None
    if own and scores[own] >= OWN_UNIT_WINS * scores[best]:
        return own, "the times' own unit tells as much of the next step as any"
    if best != next(iter(scores)):
        return best, "it tells most of the next step"
    # Where events come in bursts, shorter is always surer. It also leaves less time to act.
    longest = [each for each in scores if scores[each] >= TELLS_MUCH * scores[best]][-1]
    return longest, "it is the longest that tells much of the next step"


def _steps(length: Length) -> str:
    skipped = "; those with no edge are skipped" * (length.unbroken < 1 < length.steps)
    return f"{counted(length.steps, 'step')}{skipped}."


def _trial(snapshot: Snapshot, options: RuleOptions, step: str) -> float:
    from graphlode.jobs.rules.findings import settings_of
    from graphlode.mining.findings.glance import best_evidence
    from graphlode.mining.findings.scales import Scales

    latest = snapshot.tables["edges"].top_k(ROWS_OF_A_TRIAL, by=["time", "src", "dst"])
    part = dataclasses.replace(snapshot, tables=snapshot.tables | {"edges": latest})
    past = history(part, step, options.keep_edges is not False)
    tried = copy.copy(options)
    tried.window = options.window or WINDOW_OF_A_TRIAL
    tried.max_edges = EDGES_OF_A_TRIAL if options.max_edges is None else options.max_edges
    return best_evidence(Scales(change_log(past), settings_of(tried, True)))


def _keep_edges(snapshot: Snapshot, step: str) -> tuple[bool, str]:
    share = persistence(snapshot.tables["edges"], step, snapshot.facts["directed"])
    recur = f"{percent(share)} of a step's edges are in the next"
    if share >= LASTING:
        return False, f"--no-keep-edges, not --keep-edges: {recur}, so they begin and end."
    return True, f"--keep-edges, not --no-keep-edges: {recur}, so they are events."


def _choose_sizes(past: History, options: RuleOptions) -> list[str]:
    """The window and the largest rule, where they are not given."""
    is_edge = pl.col("element") >= len(past.vertex_ids)
    added = past.changes.filter(is_edge, pl.col("change") == "add")
    later = added.filter(past.steps["step"].gather(added["step_row"]) > 0)
    in_step = pl.col("step_row").cast(pl.Int64) * 2**32
    ends = pl.concat([later.select(in_step + pl.col(end)) for end in ("src", "dst")])
    degree = ends.height / max(1, ends.to_series().n_unique())
    steps, reasons = int(past.steps.select(pl.col("step").max()).item()), []
    if (window := options.window) is None:
        uncrowded = int(EDGES_AT_A_VERTEX / max(1, degree))
        limits = {
            "the most that it takes by itself": MOST_AGES,
            "since more would put too many edges at each vertex": uncrowded,
            "since more would take much memory": MOST_RECENT_EDGES // max(1, added.height),
            f"since the input has only {counted(steps, 'step')}": steps // 3,
        }
        why = min(limits, key=limits.__getitem__)
        window = options.window = max(1, min(steps, max(LEAST_AGES, limits[why]))) + 1
        span = Clock(options.step, window, "vertices").span(window - 1)
        reasons.append(f"--window {window}: a rule sees {span} back, {why}.")
    if options.max_edges is None:
        recent = degree * (window - 1) / max(1, later["label"].n_unique())
        options.max_edges = 3 if recent > CROWDED else 4
        size = f"a change and up to {options.max_edges - 1} earlier edges"
        room = "too many for more" if recent > CROWDED else "few enough for that"
        reasons.append(
            f"--max-edges {options.max_edges}: {size}. An active vertex gets {degree:,.1f} edges "
            f"a step, {room}."
        )
    return reasons
