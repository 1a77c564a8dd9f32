"""`python -m tests.cluster.lean_ray` is `ray`, without the processes and parts that no test uses.

A node starts its two agents by way of this file too, with the path of Ray's own script first.
"""

import contextlib
import os
import runpy
import sys

import ray
from ray._private import services
from ray._private.node import Node
from ray._raylet import METRICS_EXPORT_PORT_NAME, persist_port

JOBS = f"{ray.__path__[0]}/dashboard/agent.py"
WORKER = f"{ray.__path__[0]}/_private/workers/setup_worker.py"
LIBRARIES = f"{ray.__path__[0]}/_private/runtime_env/agent/main.py"


def start_with_less(command, kind, *arguments, start=services.start_ray_process, **options):
    for script in (JOBS, LIBRARIES):
        command = [word.replace(script, f"{__file__} {script}") for word in command]
    if stand_in := os.environ.get("WORKER_SCRIPT"):
        command = [word.replace(WORKER, stand_in) for word in command]
    modules = ["--modules-to-load=JobHead,NodeHead"] * (kind == "dashboard")
    return start([*command, *modules], kind, *arguments, **options)


def take_jobs(agent):
    from ray.dashboard.modules.job.job_agent import JobAgent

    persist_port(agent.session_dir, agent.node_id, METRICS_EXPORT_PORT_NAME, -1)  # it is awaited
    return JobAgent(agent)


def be_an_agent(script):
    if script == JOBS:
        from ray.dashboard import utils

        is_head = "--head" in sys.argv
        utils.get_all_modules = lambda kind: [take_jobs] * is_head
        sys.argv += ["--minimal"] * (not is_head)
    else:
        from ray._private.runtime_env import dependency_utils

        dependency_utils.check_ray = lambda *_: contextlib.nullcontext()
    runpy.run_path(script, run_name="__main__")


if __name__ == "__main__" and sys.argv[1] in (JOBS, LIBRARIES):
    be_an_agent(sys.argv.pop(1))
elif __name__ == "__main__":
    from ray.scripts.scripts import main

    services.start_ray_process = start_with_less
    for unused in ("start_monitor", "start_log_monitor", "start_ray_client_server"):
        setattr(Node, unused, lambda self: None)
    main()
