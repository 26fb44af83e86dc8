"""The whole process on the default study, by instruction set and by thread count.

Usage: study_speed.py MILLRACE

The cases take turns, and each reports its quickest round.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

WEEK = Path(__file__).resolve().parents[2] / "studies" / "week.toml"
SCENARIOS, STRATEGIES, ROUNDS = 2000, 5, 3


def seconds_for(millrace, processes):
    """Wall time until all the processes, each a list of options, have ended."""
    with tempfile.TemporaryDirectory() as directory:
        start = time.perf_counter()
        running = [subprocess.Popen([millrace, "run", WEEK, "-o", f"{directory}/{i}.h5", *options],
                                    stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                   for i, options in enumerate(processes)]
        if any([process.wait() for process in running]):
            sys.exit(f"a run failed: {processes}")
        return time.perf_counter() - start


def main(millrace):
    offered = [name for name in ("scalar", "neon", "avx2", "avx512") if subprocess.run(
        [millrace, "check", WEEK, "--simd", name], capture_output=True).returncode == 0]
    cases = {f"{name}, 1 thread": [["--simd", name, "--threads", "1"]] for name in offered}
    cases[f"{offered[-1]}, 2 threads"] = [["--threads", "2"]]
    cases[f"{offered[-1]}, 2 processes"] = [["--threads", "1", "--shard", f"{i}/2"] for i in (0, 1)]
    rounds = [{name: seconds_for(millrace, case) for name, case in cases.items()}
              for _ in range(ROUNDS)]
    best = {name: min(times[name] for times in rounds) for name in cases}
    scalar, widest = best["scalar, 1 thread"], best[f"{offered[-1]}, 1 thread"]
    print(f"{'studies/week.toml':24}{'s':>7}{'ms a run':>10}{'x scalar':>10}{'x widest':>10}")
    for name, seconds in best.items():
        print(f"{name:24}{seconds:7.2f}{1000 * seconds / SCENARIOS / STRATEGIES:10.3f}"
              f"{scalar / seconds:10.2f}{widest / seconds:10.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
