"""Time, memory and disk of a study as it grows, and what checkpoints cost.

    cmake --preset bench && cmake --build --preset bench
    python3 tests/benchmarks/scaling.py
"""

import argparse
import filecmp
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
STUDY = ROOT / "studies" / "week.toml"


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(*commands: list[object]) -> Cost:
    """Runs the commands at once: the time until the last ends, and the largest peak memory."""
    start = time.perf_counter()
    processes = [subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL,
                                  stderr=subprocess.DEVNULL) for command in commands]
    peak_kib = 0
    for process in processes:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            raise SystemExit(f"exit status {process.returncode}: {process.args!r}")
        peak_kib = max(peak_kib, usage.ru_maxrss)
    return Cost(time.perf_counter() - start, peak_kib * 1024 / 1e6)


def growth(build: Path, scenarios: int, repeats: int, work: Path) -> None:
    kept, direct, shard = work / "kept.h5", work / "direct.h5", work / "shard.h5"
    study = [STUDY, "--scenarios", scenarios]
    # Both run in one executable, as the placing of the code alone moves the time by some percent.
    program = build / "benchmark_no_checkpoints"
    checkpointed, baseline = [], []
    for _ in range(repeats):
        kept.unlink(missing_ok=True)
        checkpointed.append(cost_of([program, "run", *study, "-o", kept]))
        direct.unlink(missing_ok=True)
        baseline.append(cost_of([program, "run-direct", *study, "-o", direct]))
    if not filecmp.cmp(kept, direct, shallow=False):
        raise SystemExit("the baseline wrote another file")
    best = min(checkpointed)
    print(f"{scenarios} scenarios: {best.seconds:.2f} s ({1e3 * best.seconds / scenarios:.3f} ms "
          f"each), peak {max(cost.megabytes for cost in checkpointed):.0f} MB, "
          f"file {kept.stat().st_size / 1e6:.1f} MB")
    print(f"  without checkpoints {min(baseline).seconds:.2f} s: they cost "
          f"{100 * (best.seconds / min(baseline).seconds - 1):.1f} %")

    direct.unlink()
    kept.unlink()
    cost_of([build / "millrace", "run", *study, "--shard", "0/1", "-o", shard, "--force"])
    merge = cost_of([build / "millrace", "merge", shard, "-o", kept])
    print(f"  merge {merge.seconds:.2f} s, peak {merge.megabytes:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--scenarios", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--repeats", type=int, default=3, help="the fastest is reported")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.build) as work:
        for scenarios in options.scenarios:
            growth(options.build, scenarios, options.repeats, Path(work))


if __name__ == "__main__":
    main()
