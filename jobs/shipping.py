"""Packs what a cluster lacks for a job: the local inputs, this graphlode, and its libraries."""

import shutil
import tempfile
from importlib import metadata
from itertools import takewhile
from pathlib import Path
from typing import Any

from graphlode.cluster.refusals import RayUnavailable
from graphlode.cluster.submission import JobServer
from graphlode.jobs import version
from graphlode.jobs.job import Display
from graphlode.jobs.job_file import JobFile
from graphlode.storage.errors import InputError, fault
from graphlode.storage.location import is_uri, locate, refuse_secrets

MAX_SHIPPED_BYTES = 450 << 20  # Ray takes 512 MiB


def submit_job(
    address: str, job_file: JobFile, store: str | None, display: Display
) -> tuple[JobServer, str]:
    options = {name: value for name, value in job_file.options.items() if name != "ray"}
    options["store"] = cluster_store(store)
    with tempfile.TemporaryDirectory(prefix="graphlode-") as scratch:
        folder = Path(scratch) / "job"
        folder.mkdir()
        for option in job_file.job.options:
            if option.kind is object and (value := options.get(option.name)):
                listed = enumerate(value if isinstance(value, list) else [value])
                options[option.name] = [
                    _pack(v, folder, f"{option.name}{n or ''}") for n, v in listed
                ]
        shipped = JobFile(job_file.job, _pack(job_file.input, folder, "input"), options)
        (folder / "job.toml").write_text(shipped.as_toml(), "utf-8")
        about = f"{job_file.job.name} {Path(job_file.input).name}"
        return submit_command(address, ["submit", "job.toml"], about, display, folder)


def submit_command(
    address: str, arguments: list[str], about: str, display: Display, folder: Path | None = None
) -> tuple[JobServer, str]:
    """Start a graphlode command on the cluster's head. It prints its result as JSON."""
    display.phase("Checking the cluster")
    server = connect(address)
    head = server.survey()
    environment: dict[str, Any] = {"working_dir": str(folder)} if folder else {}
    python = head["python"]
    if missing := missing_libraries(head):
        display.say(f"The cluster lacks {', '.join(missing)}. Ray installs them on each node.")
        environment["pip"], python = missing, "python"
    with tempfile.TemporaryDirectory(prefix="graphlode-") as scratch:
        if head["build"] != version.build():
            has = f"has graphlode {head['build']}" if head["build"] else "lacks graphlode"
            display.say(f"The cluster {has}, so {version.build()} goes with the job.")
            environment["py_modules"] = [str(copy_package(Path(scratch)))]
        display.phase("Submitting")
        command = [python, "-P", "-m", "graphlode", *arguments, "--ray", "auto", "--json"]
        return server, server.submit(command, about, environment)


def connect(address: str) -> JobServer:
    refuse_secrets(address if "://" in address else f"http://{address}", "the cluster")
    return JobServer(address)


def cluster_store(store: str | None) -> str:
    if not store:
        raise InputError(
            "a job on a cluster needs a store that every node sees: give --store, such as "
            "s3://BUCKET/graphlode, or a path on a disk that all of them mount"
        )
    if is_uri(store):
        refuse_secrets(store, "the store")
        return store
    return locate(store, "the store").address


def missing_libraries(head: dict[str, Any]) -> list[str]:
    """Those that the head lacks or has too old, at the versions that this machine has."""
    from packaging.requirements import Requirement

    if tuple(head["version"]) < (3, 11):
        found = ".".join(map(str, head["version"]))
        raise RayUnavailable(f"the cluster has Python {found}, and graphlode needs 3.11 or later")
    has = {name.replace("_", "-"): number for name, number in head["packages"].items()}
    missing = []
    for wanted in map(Requirement, metadata.requires("graphlode") or []):
        if wanted.marker or wanted.specifier.contains(has.get(wanted.name, "0"), prereleases=True):
            continue
        if wanted.name == "ray":
            raise RayUnavailable(f"the cluster has Ray {has.get('ray')}; graphlode needs {wanted}")
        missing.append(f"{wanted.name}=={metadata.version(wanted.name)}")
    return missing


def copy_package(parent: Path) -> Path:
    for name, path in version.package_files().items():
        (parent / "graphlode" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, parent / "graphlode" / name)
    return parent / "graphlode"


def _pack(given: str, folder: Path, role: str) -> str:
    """Copy an input into the job's folder, and return its path from there."""
    if is_uri(given):
        refuse_secrets(given, "an input")
        return given
    source = Path(given)
    # A glob is shipped as the files that it matches, below its first part with a wildcard.
    plain = list(takewhile(lambda p: not set(p) & set("*?["), source.parts))
    top = Path(*plain) if len(plain) < len(source.parts) and not source.exists() else source.parent
    name = source.relative_to(top).as_posix()
    found = [source] if source.exists() else list(top.glob(name))
    files = [file for path in found for file in (path, *path.glob("**/*")) if file.is_file()]
    # Hidden files are never read, and a .gitignore would keep Ray from sending others.
    files = [f for f in files if f == source or "/." not in f"/{f.relative_to(top).as_posix()}"]
    if not files:
        raise fault(given, None, "No such file or directory")
    if sum(file.stat().st_size for file in [*files, *folder.glob("**/*")]) > MAX_SHIPPED_BYTES:
        advice = "copy it to a bucket, and give its s3:// or gs:// address"
        raise fault(given, None, f"over {MAX_SHIPPED_BYTES >> 20} MiB cannot be shipped; {advice}")
    for file in files:
        (copy := folder / role / file.relative_to(top)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    return f"{role}/{name}"
