"""What a week under DMC costs, against a week under PI, on the autogenous circuit.

    cmake --preset bench && cmake --build --preset bench
    python3 tests/benchmarks/dmc.py

A strategy's cost is the processor time that it adds to a study, so the scenarios and the ideal,
which all strategies share, do not flatter the ratio.
"""

import argparse
import resource
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CASES = {
    "pi": "regulator='pi'",
    "decoupled": "regulator='decoupled'",
    "dmc": "regulator='dmc'",
    "dmc, feed moves limited": "regulator='dmc', inputs.feed.max_move=2",
    "dmc, riding a load limit": "regulator='dmc', outputs.load.max=0.345",
    "dmc, a limit out of reach": "regulator='dmc', outputs.power.max=2500",
}


def seconds_for(program: Path, scenarios: int, added: list[str], output: Path) -> float:
    """Processor time of a study with one PI strategy and those `added`."""
    names = ["pi", *(f"added{i}" for i in range(len(added)))]
    settings = [f"study.strategies={names}",
                *(f"strategies.{name}={{{keys}}}" for name, keys in zip(names[1:], added))]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([program, "run", ROOT / "studies" / "week.toml", "--threads", "1", "--force",
                    "--scenarios", str(scenarios), "-o", output,
                    *(word for setting in settings for word in ("--set", setting))],
                   check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "millrace")
    parser.add_argument("--scenarios", type=int, default=512)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        def best(added: list[str]) -> float:
            return min(seconds_for(arguments.program, arguments.scenarios, added,
                                   Path(work) / "out.h5") for _ in range(arguments.repeats))

        shared = best([])
        costs = {}
        for name, keys in CASES.items():
            copies = 1 if name.startswith("dmc") else 8
            costs[name] = (best([keys] * copies) - shared) / copies / arguments.scenarios
            print(f"{name:28}{1000 * costs[name]:8.2f} ms a week"
                  f"{costs[name] / costs['pi']:8.1f} times PI")


if __name__ == "__main__":
    main()
