"""A Ray cluster and an S3 server on machines that are network namespaces, joined by one bridge.

The namespaces have no way out. The head has no CPU to give, each worker has one, and the laptop
runs no Ray at all.
"""

import contextlib
import os
import secrets
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from pathlib import Path

from tests.conftest import ROOT, wait_until
from tests.storage import s3_server

ADDRESSES = {"head": "10.77.0.1", "a": "10.77.0.2", "b": "10.77.0.3", "laptop": "10.77.0.9"}
HEAD, JOBS_API = "10.77.0.1:6379", "http://10.77.0.1:8265"
S3_PORT = 9000
TOKEN = secrets.token_hex(32)
# Ray's defaults take a minute to give up on a node.
IMPATIENT = {
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "200",
    "RAY_health_check_timeout_ms": "1000",
    "RAY_health_check_failure_threshold": "5",
}


def why_not():
    if not hasattr(os, "geteuid") or os.geteuid() != 0:
        return "network namespaces need root"
    if not shutil.which("ip"):
        return "network namespaces need iproute2"
    if subprocess.call(["unshare", "--net", "--mount", "true"]):
        return "this machine allows no namespaces"
    return None


def _thin_environment(folder):
    """A Python that borrows these libraries. To install one more, Ray copies its environment."""
    venv.create(folder, symlinks=True)
    (libraries,) = folder.glob("lib/*/site-packages")
    (libraries / "tests.pth").write_text(
        f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    )
    return folder / "bin" / "python"


class Machines:
    def __init__(self, kernels):
        self.folder = Path(tempfile.mkdtemp(prefix="gl", dir="/tmp"))  # short, for Ray's sockets
        self.hidden_from_b = self.folder / "disk"
        self.hidden_from_b.mkdir()
        # With this file in its home, a head does not ask the cloud metadata addresses.
        (self.folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.wheels = self.folder / "wheels"  # all that pip can install
        self.wheels.mkdir()
        self._python = _thin_environment(self.folder / "venv")
        self.environment = IMPATIENT | {
            "PATH": os.environ["PATH"],
            "HOME": str(self.folder),
            "PYTHONPATH": str(ROOT),
            "GRAPHLODE_CACHE": str(kernels),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": TOKEN,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_enable_worker_prestart": "0",  # a job with files of its own cannot use those
            "SURVEY": str(self.folder / "survey.json"),  # see `hasty`
            "RAY_TMPDIR": str(self.folder),
            "AWS_EC2_METADATA_DISABLED": "true",
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": str(self.wheels),
        }
        self._spaces, self._rays, self._started, self.up = {}, {}, [], set()

    def start(self):
        self._wire()
        faults = self.folder / "faults"
        server = [sys.executable, "-m", s3_server.__name__, ADDRESSES["head"], faults, S3_PORT]
        serving = self.spawn("head", *server, stdout=subprocess.PIPE).stdout
        self.environment |= s3_server.environment(ADDRESSES["head"], S3_PORT)
        dashboard = ["--dashboard-host", ADDRESSES["head"]]
        self._ray_start("head", "--head", "--port", 6379, "--num-cpus", 0, *dashboard)
        self._await_ray("head")
        assert serving.readline()

    def add(self, *workers):
        for name in set(workers) - self.up:  # in turn, since they pick socket names in one folder
            self._ray_start(name, "--address", HEAD, "--num-cpus", 1)
            self._await_ray(name)

    def kill(self, name):
        """Every process of a machine, at once."""
        while listed := subprocess.check_output(["ip", "netns", "pids", self._spaces[name]]):
            for process in listed.split():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(int(process), signal.SIGKILL)
            time.sleep(0.05)
        self.up.discard(name)

    def cable(self, name, state):
        self._ip("head", "link", "set", f"to-{name}", state)

    def spawn(self, name, *command, env=None, **options):
        inside = ["ip", "netns", "exec", self._spaces[name], *map(str, command)]
        environment = self.environment | {"TOY_NODE": name} | (env or {})
        environment = {key: value for key, value in environment.items() if value is not None}
        self._started.append(subprocess.Popen(inside, env=environment, text=True, **options))
        return self._started[-1]

    def close(self):
        for name, space in self._spaces.items():
            self.kill(name)
            subprocess.check_call(["ip", "netns", "delete", space])
        for process in self._started:
            process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _wire(self):
        for name, address in ADDRESSES.items():
            subprocess.check_call(["ip", "netns", "add", f"{self.folder.name}-{name}"])
            self._spaces[name] = f"{self.folder.name}-{name}"
            if name == "head":
                self._ip(name, "link", "add", "lan", "type", "bridge")
                # Or the bridge would take its address from whichever cable is in.
                self._ip(name, "link", "set", "lan", "address", "02:00:00:00:00:01")
            else:
                peer = ["peer", "name", "lan", "netns", self._spaces[name]]
                self._ip("head", "link", "add", f"to-{name}", "type", "veth", *peer)
                self._ip("head", "link", "set", f"to-{name}", "master", "lan", "up")
            self._ip(name, "address", "add", f"{address}/24", "dev", "lan")
            self._ip(name, "link", "set", "lo", "up")
            self._ip(name, "link", "set", "lan", "up")
            self._ip(name, "route", "add", "default", "dev", "lan")  # Ray finds its address by it

    def _ip(self, name, *words):
        subprocess.check_call(["ip", "-n", self._spaces[name], *words])

    def _ray_start(self, name, *flags):
        command = [self._python, "-m", "tests.cluster.lean_ray", "start", "--block", *flags]
        command += ["--node-ip-address", ADDRESSES[name]]
        command += ["--object-store-memory", 100_000_000, "--disable-usage-stats"]
        # Real nodes each unpack a job's files for themselves, and here would undo each other's.
        private = [self.folder / "ray" / "session_latest" / "runtime_resources"] * (name != "head")
        for folder in private + [self.hidden_from_b] * (name == "b"):
            hide = 'mkdir -p "$0" && mount -t tmpfs none "$0" && exec "$@"'
            command = ["sh", "-c", hide, folder, *command]
        with (self.folder / f"{name}.log").open("w") as log:
            options = {"stdout": log, "stderr": log, "env": {"PYTHONUNBUFFERED": "1"}}
            self._rays[name] = self.spawn(name, *command, **options)

    def _await_ray(self, name):
        log = self.folder / f"{name}.log"
        ray, sign = self._rays[name], "Ray runtime started"
        wait_until(lambda: sign in log.read_text() or ray.poll() is not None, log.read_text)
        assert sign in log.read_text(), log.read_text()
        self.up.add(name)
