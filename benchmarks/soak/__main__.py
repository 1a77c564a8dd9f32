import argparse
import contextlib
import os
import shutil
import signal
import sys
import tempfile
from collections import Counter
from pathlib import Path

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

from benchmarks import soak
from benchmarks.measure import row
from benchmarks.soak import processes
from benchmarks.soak.cases import CASES, ONLY_BY_NAME, write_inputs
from benchmarks.soak.fuses import MOMENTS
from benchmarks.soak.rigs import Cluster, mount_in_private, s3_on_loopback
from benchmarks.soak.trials import Trials
from tests.cluster import machines

SHARES = {"driver": 0.8, "actor": 0.16, "node": 0.04}
VERDICTS = "equal", "same cost", "wrong"
MOST_IN_A_RUN, MOST_IN_A_RUN_ON_RAY, MOST_MISSES = 8, 12, 20


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.soak", description=soak.__doc__)
    parser.add_argument("kills", type=int, nargs="?", default=1000)
    parser.add_argument("cases", nargs="*", help=f"of: {' '.join(CASES | ONLY_BY_NAME)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=list(SHARES), action="append", help="kill no others")
    parser.add_argument("--fail", choices=["disk", "bucket"], help="instead of any kill")
    parser.add_argument(
        "--bucket", action="store_true", help="for every run on Ray, not every other"
    )
    parser.add_argument("--planted", action="store_true", help="with a fault, which must be found")
    return parser.parse_args()


def soak_one(trials: Trials, wanted: dict[str, int], cluster: Cluster | None, bucket: bool) -> None:
    def left(victim: str) -> int:
        return wanted.get(victim, 0) - trials.count(victim)

    misses = 0
    while any(map(left, wanted)) and misses < MOST_MISSES:
        before = trials.kills.total()
        if left("driver"):
            trials.kill_drivers(min(left("driver"), MOST_IN_A_RUN))
        elif left("disk"):
            trials.fill_the_disk(min(left("disk"), MOST_IN_A_RUN))
        elif left("bucket"):
            trials.fail_the_bucket(min(left("bucket"), MOST_IN_A_RUN))
        else:
            assert cluster
            victims = ["actor"] * left("actor") + ["node"] * left("node")
            trials.kill_on_ray(cluster, victims[:MOST_IN_A_RUN_ON_RAY], bucket)
        misses = misses + 1 if trials.kills.total() == before else 0


def main() -> None:
    given = arguments()
    cases = {name: (CASES | ONLY_BY_NAME)[name] for name in given.cases or CASES}
    shares = {given.fail: 1.0} if given.fail else {v: SHARES[v] for v in given.only or SHARES}
    totals = {v: round(given.kills * share / sum(shares.values())) for v, share in shares.items()}
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the cluster is taken down
    folder, all_kills, all_verdicts = Path(tempfile.mkdtemp(prefix="soak-")), Counter(), Counter()
    processes.warm_up()
    # Polars' threads would not outlive a fork, so this process never starts them.
    processes.fork(lambda: write_inputs(folder / "inputs"), folder).join()
    with contextlib.ExitStack() as stack:
        cluster, refusals = None, 0
        if totals.keys() - {"driver", "bucket"} and (reason := machines.why_not()):
            sys.exit(f"{reason}; --only driver needs none")
        if given.fail == "disk":
            mount_in_private()
        elif given.fail == "bucket":
            stack.enter_context(s3_on_loopback(folder / "faults"))
        elif totals.keys() - {"driver"}:
            stack.callback((cluster := Cluster()).close)
            cluster.start()
        row("case", *totals, *VERDICTS)
        for number, (name, case) in enumerate(cases.items()):
            trials = Trials(case, folder, f"{given.seed} {name}", given.planted)
            turn = (number + given.seed) % len(cases)
            wanted = {victim: len(range(turn, n, len(cases))) for victim, n in totals.items()}
            soak_one(trials, wanted, cluster, given.bucket or turn % 2 == 1)
            row(name, *map(trials.count, totals), *(trials.verdicts[each] for each in VERDICTS))
            all_kills, all_verdicts = all_kills + trials.kills, all_verdicts + trials.verdicts
            refusals += trials.refusals
    print()
    row("moment", *totals)
    for moment in MOMENTS:
        row(moment, *(all_kills[victim, moment] for victim in totals))
    ends = ", ".join(f"{all_verdicts[each]} {each}" for each in VERDICTS)
    print(f"\n{all_kills.total()} hits. Runs: {ends}. Failed for many deaths in a row: {refusals}.")
    if given.planted or not all_verdicts["wrong"]:
        shutil.rmtree(folder)
    sys.exit(bool(all_verdicts["wrong"]) != given.planted)


if __name__ == "__main__":
    main()
