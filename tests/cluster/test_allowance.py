import os

import pytest

from graphlode.cluster import allowance

V1 = "4:memory:/pod/box\n2:cpu,cpuacct:/pod/box\n0::/\n"
V2 = "0::/pod/box\n"
PERIOD = {"cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("membership", "files", "workers"),
    [
        (V2, {}, 64),
        (V2, {"pod/box/cpu.max": "max 100000", "pod/box/memory.max": "max"}, 64),
        (V2, {"pod/box/cpu.max": "200000 100000"}, 2),
        (V2, {"pod/box/cpu.max": "800000 100000", "pod/cpu.max": "350000 100000"}, 4),
        (V2, {"cpu.max": "20000 100000"}, 1),
        (V2, {"pod/memory.max": "2147483648"}, 3),
        (V2, {"pod/memory.max": "500000000"}, 1),
        (V1, PERIOD | {"cpu/cpu.cfs_quota_us": "-1"}, 64),
        (V1, PERIOD | {"cpu/cpu.cfs_quota_us": "300000"}, 3),
        (V1, {"memory/pod/box/memory.limit_in_bytes": "9223372036854771712"}, 64),
        (V1, {"memory/pod/box/memory.limit_in_bytes": "4294967296"}, 9),
        ("", {"cpu.max": "100000 100000"}, 64),
    ],
)
def test_a_container_gets_the_workers_that_its_limits_allow(
    membership, files, workers, write, tmp_path, monkeypatch
):
    for name, content in files.items():
        write(f"cgroup/{name}", content + "\n")
    monkeypatch.setattr(allowance, "CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(allowance, "MEMBERSHIP", write("membership", membership))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert allowance.usable_cpus() == workers
