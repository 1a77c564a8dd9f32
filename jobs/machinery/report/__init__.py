"""A run as one HTML page, which needs no network and no server."""

import base64
import hashlib
import html
import inspect
import os
import pkgutil
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from graphlode.jobs import JOBS
from graphlode.jobs.machinery.report.asking import Asker
from graphlode.jobs.machinery.report.svg import figure
from graphlode.storage.catalog import Catalog
from graphlode.storage.errors import InputError
from graphlode.storage.store import NOT_BEGUN, Manifest, Store
from graphlode.storage.writers import replacing

TOP, TOP_IN_A_NOTEBOOK = 300, 20
_TEMPLATES = Path(__file__).with_name("templates")
_STOPPED_BY = {
    "time-limit": "stopped at its time limit",
    "result-limit": "stopped at its limit on results",
    "interrupt": "was interrupted",
    NOT_BEGUN: "has not begun",
    None: "is still going on",
}


def write_report(
    store: Store,
    run: Manifest,
    path: "str | os.PathLike[str] | None" = None,
    top: int | None = None,
) -> Path:
    page = render(store, run, top or TOP)
    with replacing(Path(path or f"graphlode-{run.run_id}.html")) as draft:
        draft.write_text(page, "utf-8", "replace")
    return Path(path or f"graphlode-{run.run_id}.html")


def as_frame(store: Store, run: Manifest) -> str:
    """For a notebook, whose own styles and scripts must stay apart from the page's."""
    page = html.escape(render(store, run, TOP_IN_A_NOTEBOOK))
    size = "width: 100%; height: 640px; box-sizing: border-box; border: 1px solid #d5dae0"
    return f'<iframe sandbox="allow-scripts" style="{size}" srcdoc="{page}"></iframe>'


def render(store: Store, run: Manifest, top: int) -> str:
    if not (job := JOBS.get(run.job)) or not job.view:
        raise InputError(f"this graphlode cannot draw a run of {run.job!r}")
    make_view = pkgutil.resolve_name(job.view)
    own_templates = Path(inspect.getfile(make_view)).with_name("templates")
    view: dict[str, Any] | None = None
    if job.main_table in run.files:
        with Catalog(store, run) as catalog:
            view = make_view(Asker(catalog), run, int(top))
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([_TEMPLATES, own_templates]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"figure": figure, "percent": lambda share: f"{100 * share:.3g}%"}
    script, style = ((_TEMPLATES / name).read_text("utf-8") for name in ("page.js", "page.css"))
    defaults = {option.name: option.default for option in job.options}
    return templates.get_template("page.html").render(
        run=run,
        view=view,
        ending=_STOPPED_BY.get(run.stop_reason, "failed"),
        options=[(k.replace("_", "-"), v, v != defaults.get(k)) for k, v in run.options.items()],
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=Markup(style),
    )
