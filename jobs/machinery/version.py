"""Which graphlode this is. A copy that was shipped to a cluster has no package metadata to ask."""

import functools
import hashlib
from pathlib import Path

VERSION = "0.1.0"


def package_files() -> dict[str, Path]:
    """Every file of the package, by its path within it."""
    root = Path(__file__).parents[2]
    paths = (p for p in sorted(root.rglob("*")) if p.is_file() and "__pycache__" not in p.parts)
    return {path.relative_to(root).as_posix(): path for path in paths}


@functools.cache
def build() -> str:
    """The version and a hash of the source. The nodes of a run must agree on it."""
    digest = hashlib.sha256()
    for name, path in package_files().items():
        if name.endswith(".py"):
            digest.update(name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:8]}"
