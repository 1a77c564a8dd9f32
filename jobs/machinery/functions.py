"""What makes a job's Python function: its signature and docstring, and the call that runs it."""

import inspect
from collections.abc import Callable
from typing import Any, cast

from graphlode.jobs import JOBS
from graphlode.jobs.machinery.job import Job, Keywords, Values
from graphlode.jobs.machinery.options import Option
from graphlode.jobs.machinery.reading_options import FORMATS
from graphlode.jobs.machinery.run import Run, unless_interrupted


def register(
    declared: Callable[Keywords, Run],
) -> Callable[[Callable[..., Run]], Callable[Keywords, Run]]:
    """Make a `Job` known, and give its function a keyword for each option.

    mypy and pyright take the keywords from these annotations. Jedi follows `**options` into the
    class that the function passes them to.
    """
    job = cast(Job, declared)
    JOBS[job.name] = job
    if job.input_format and job.input_format not in FORMATS:
        FORMATS.append(job.input_format)

    def describe(function: Any) -> Any:
        signature = inspect.signature(function)
        parameters = [signature.parameters["source"], *map(_keyword, job.options)]
        function.__signature__ = signature.replace(parameters=parameters)
        listed = "\n".join(f"{option.name}: {option.help}" for option in job.options)
        function.__doc__ = f"{inspect.getdoc(function)}\n\n{listed}"
        return function

    return describe


def run_job(job: Job[..., Values], source: Any, options: Values) -> Run:
    from graphlode.jobs.machinery.runner import run_jobs
    from graphlode.jobs.machinery.terminal import Terminal

    with Terminal(options.quiet) as terminal:
        ((store, manifest),) = run_jobs(job, source, [options], terminal)
        terminal.conclude(manifest)
    return unless_interrupted(store, manifest)


def _keyword(option: Option) -> inspect.Parameter:
    default = inspect.Parameter.empty if option.required else option.default
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default)
