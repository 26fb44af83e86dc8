"""The whole process on the default study, by instruction set and by thread count.

Usage: study_speed.py MILLRACE [EARLIER]

The cases take turns, and each reports its quickest round. EARLIER is another build, such as the
last release. The two then share one core, where any change in the machine's speed meets both, and
the median ratio of their processor times is given.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from processor_time import processor_times

WEEK = Path(__file__).resolve().parents[2] / "studies" / "week.toml"
STRATEGIES, ROUNDS, PAIRS = 5, 3, 7


def scenarios_for(options):
    return 512 if "scalar" in options else 2000


def run_together(processes, on_one_core=False):
    """Wall time until all have ended, and the processor time of each (program, options)."""
    with tempfile.TemporaryDirectory() as directory:
        start = time.perf_counter()
        times = processor_times([[program, "run", WEEK, "-o", f"{directory}/{i}.h5", *options,
                                  "--scenarios", str(scenarios_for(options))]
                                 for i, (program, options) in enumerate(processes)], on_one_core)
        return time.perf_counter() - start, times


def times_as_fast(millrace, earlier, options):
    _, (ours, theirs) = run_together([(millrace, options), (earlier, options)], on_one_core=True)
    return theirs / ours


def main(millrace, earlier=None):
    offered = [name for name in ("scalar", "neon", "avx2", "avx512") if subprocess.run(
        [millrace, "check", WEEK, "--simd", name], capture_output=True).returncode == 0]
    alone = {name: ["--simd", name, "--threads", "1"] for name in offered}
    cases = {f"{name}, 1 thread": [options] for name, options in alone.items()} | {
        f"{offered[-1]}, 2 threads": [["--threads", "2"]],
        f"{offered[-1]}, 2 processes": [["--threads", "1", "--shard", f"{i}/2"] for i in (0, 1)],
        f"{offered[-1]}, 1 thread, double": [["--threads", "1", "--set", "study.precision=double"]]}
    rounds = [{name: run_together([(millrace, options) for options in case])[0]
               / scenarios_for(case[0]) for name, case in cases.items()} for _ in range(ROUNDS)]
    best = {name: min(times[name] for times in rounds) for name in cases}
    print(f"{'studies/week.toml':28}{'ms a run':>10}{'x scalar':>10}")
    for name, seconds in best.items():
        print(f"{name:28}{1000 * seconds / STRATEGIES:10.3f}"
              f"{best['scalar, 1 thread'] / seconds:10.2f}", flush=True)
    for name, options in alone.items() if earlier else []:
        ratios = [times_as_fast(millrace, earlier, options) for _ in range(PAIRS)]
        print(f"{name}: {statistics.median(ratios):.2f} times as fast as the earlier build "
              f"({min(ratios):.2f} to {max(ratios):.2f})", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
