"""Chooses the step that a run was not given, and finds where its test starts."""

import numpy as np
import polars as pl

from graphlode.jobs.forecast.facts import Input
from graphlode.jobs.forecast.options import ForecastOptions
from graphlode.jobs.forecast.stored import earlier_run
from graphlode.jobs.machinery.job import LoadKernels
from graphlode.jobs.machinery.report.svg import brief
from graphlode.jobs.rules.choices import step_for
from graphlode.mining.forecast.warm_up import indexing
from graphlode.storage.errors import InputError, counted, fault
from graphlode.storage.readers.dates import Spellings
from graphlode.storage.snapshot import Snapshot
from graphlode.storage.steps import as_timestamps, duration_seconds
from graphlode.storage.store import Store

FEWEST_STEPS = 3  # to learn from: one for bodies, one to count their rules on, and one to train on
TESTED_SHARE = 1 / 7


def choose(snapshot: Snapshot, options: ForecastOptions, load: LoadKernels) -> list[str]:
    if snapshot.kind != "timed-edges":
        raise fault(
            snapshot.input, None, "the job needs timed edges: a table with src, dst and time"
        )
    load([indexing])  # the search builds its index as it opens
    if options.using:
        earlier = earlier_run(Store(options.store), options.using)
        if options.step not in (None, step := earlier.options["step"]):
            raise InputError(
                f"run {earlier.run_id} learnt its rules with --step {step}, not {options.step}"
            )
        options.using, options.step = earlier.run_id, step
        return [f"Using the rules of run {earlier.run_id}, with its --step {step}."]
    if options.step:
        return []
    step, why = step_for(snapshot, options.memory, load)
    options.step = step
    is_longer = (duration_seconds(step) or 0) > 86_400
    return [f"Chose --step {step}: {why}" + " For the next day, say --step 1d." * is_longer]


def first_tested(
    snapshot: Snapshot, given: Input, options: ForecastOptions, learnt: str | None
) -> int:
    """A step's number. `learnt` is the last step that an earlier run's rules have seen."""
    steps, starts = given.steps, given.names.steps
    if learnt is not None:
        unseen = _steps_up_to(starts, learnt)
        first = _step_of(snapshot, given, options) if options.test_from else unseen
        if first < unseen:
            raise InputError(
                f"the rules have seen all up to {brief(learnt)}, so --test-from must be later"
            )
        return first
    if steps <= FEWEST_STEPS:
        cause = f"there {'is' if steps == 1 else 'are'} only {counted(steps, 'step')}"
        raise fault(
            snapshot.input,
            None,
            f"{cause}, and a forecast needs {FEWEST_STEPS + 1}; try a shorter --step",
        )
    if not options.test_from:
        by_facts = given.facts.cumsum().searchsorted(
            int((1 - TESTED_SHARE) * given.facts.sum()), "right"
        )
        return int(np.clip(by_facts, FEWEST_STEPS, steps - 1))
    if (first := _step_of(snapshot, given, options)) < FEWEST_STEPS:
        cause = f"--test-from {options.test_from} leaves too little to learn from"
        raise InputError(f"{cause}; the earliest is {brief(starts[FEWEST_STEPS])}")
    return first


def _step_of(snapshot: Snapshot, given: Input, options: ForecastOptions) -> int:
    """That of the first row from --test-from on."""
    times, text = given.names.times, options.test_from or ""
    number, spellings = (
        pl.Series([text]).cast(pl.Float64, strict=False).item(),
        Spellings(pl.Series([text])),
    )
    orders = [options.date_order] if options.date_order else spellings.orders()[0]
    if number is not None and times.dtype.is_numeric():
        is_later = times >= (int(text) if text.isdecimal() and number < 2**63 else number)
    elif len(orders) < 2 and (moment := spellings.read(next(iter(orders), None)).item()):
        is_later = as_timestamps(times) >= moment
    else:
        raise InputError(f"--test-from is {text!r}; write it like {snapshot.facts['last_time']}")
    if not is_later.any():
        raise InputError(
            f"--test-from {text} is after the last time, {snapshot.facts['last_time']}"
        )
    return int(is_later[1:].arg_true()[0])


def _steps_up_to(starts: pl.Series, last: str) -> int:
    """Dates are in order as text too."""
    numbers = pl.concat([starts, pl.Series([last])]).cast(pl.Float64, strict=False)
    return int(
        (starts <= last).sum() if numbers.has_nulls() else (numbers[:-1] <= numbers[-1]).sum()
    )
