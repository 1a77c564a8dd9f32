"""Why a cluster cannot be used, and what to do. Ray itself tries a dead address for minutes."""

import contextlib
import re
import socket
from urllib.parse import urlsplit

_KNOCK_SECONDS = 5.0
_USE_SUBMIT = (
    "--ray takes the head's HOST:6379, on a machine of the cluster. From any other machine, use "
    "`graphlode submit JOB.toml --address http://HOST:8265`"
)


class RayUnavailable(ConnectionError):
    """Ray could not be started, reached or used."""


def knock(address: str) -> None:
    """Raise unless something that could be a Ray head listens there."""
    if address == "auto":
        return
    if not re.fullmatch(r"[^/]+:\d+", address):
        raise RayUnavailable(f"cannot join Ray at {address}. {_USE_SUBMIT}")
    if reach(address, "Check it with `ray status` on the head, or run here with --ray local"):
        raise RayUnavailable(f"{address} is a web server, not Ray's own port. {_USE_SUBMIT}")


def reach(address: str, advice: str) -> bool:
    """Raise unless the address takes connections. Return whether it speaks plain HTTP."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        port = parts.port or (443 if parts.scheme == "https" else 80)
        connection = socket.create_connection((parts.hostname, port), _KNOCK_SECONDS)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise RayUnavailable(f"cannot reach Ray at {address}: {cause}. {advice}") from None
    with connection, contextlib.suppress(OSError):
        connection.sendall(b"HEAD / HTTP/1.0\r\n\r\n")
        return connection.recv(5) == b"HTTP/"
    return False


def explain(address: str, error: BaseException) -> RayUnavailable:
    said = " ".join(str(error).split())
    if re.search(r"(?i)authenticat|\b40[13]\b", f"{type(error).__name__} {said}"):
        return RayUnavailable(
            f"Ray at {address} needs its token: put the cluster's in ~/.ray/auth_token or "
            "RAY_AUTH_TOKEN. For a cluster that has none, set RAY_AUTH_MODE=disabled"
        )
    if "ersion mismatch" in said:
        said += " Install the same here, or use `graphlode submit`"
    return RayUnavailable(f"cannot reach Ray at {address}: {said}")
