"""What a week under DMC costs, against a week under PI on the same plant.

    cmake --preset release && cmake --build --preset release
    python3 tests/benchmarks/dmc.py

A strategy's cost is the processor time that it adds to a study, so the scenarios and the ideal,
which all strategies share, do not flatter the ratio. Commissioning is done once for a study of any
size, so it is taken off and given apart. The studies that are compared share one core, and are
sized to take about as long as each other.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from processor_time import processor_times

ROOT = Path(__file__).resolve().parents[2]
BATCH, PI_COPIES = 32, 8
LOAD_LIMIT = "regulator='dmc', outputs.load.max=0.345"
CASES = {
    "week": {
        "decoupled": "regulator='decoupled'",
        "dmc": "regulator='dmc'",
        "dmc, feed moves limited": "regulator='dmc', inputs.feed.max_move=2",
        "dmc, riding a load limit": LOAD_LIMIT,
        "dmc, a limit out of reach": "regulator='dmc', outputs.power.max=2500",
        "dmc, four limits at odds": LOAD_LIMIT + ", outputs.size.max=70, "
                                                 "inputs.feed={max=160, max_move=1}"},
    "sabc": {
        "dmc": "regulator='dmc'",
        "dmc, pushing the feed": "regulator='dmc', push='throughput'"}}


class Timed:
    """A study with one PI strategy and those `added`, sized to run for about `seconds`."""

    def __init__(self, study: str, added: list[str], arguments: argparse.Namespace, output: Path):
        names = ["pi", *(f"added{i}" for i in range(len(added)))]
        given = [ROOT / "studies" / f"{study}.toml", f"--set=study.strategies={names}",
                 *(f"--set=strategies.{name}={{{keys}}}" for name, keys in zip(names[1:], added)),
                 *([f"--simd={arguments.simd}"] if arguments.simd else [])]
        self.run = [arguments.program, "run", *given, "--threads=1", "--force", "-o", output]
        self.scenarios = 8 * BATCH
        first, whole = (min(processor_times([self.command(scenarios)])[0] for _ in range(2))
                        for scenarios in (BATCH, self.scenarios))
        self.fixed = first - (whole - first) / 7
        batches = 8 * arguments.seconds / (whole - self.fixed)
        self.scenarios = BATCH * max(4, round(batches))

    def command(self, scenarios: int | None = None) -> list:
        return [*self.run, f"--scenarios={scenarios or self.scenarios}"]


def weekly_seconds(studies: list[Timed]) -> list[float]:
    """What one more scenario costs in each: a run of one batch is taken from the whole."""
    times = processor_times([study.command() for study in studies], on_one_core=True)
    firsts = processor_times([study.command(BATCH) for study in studies], on_one_core=True)
    return [(whole - first) / (study.scenarios - BATCH)
            for study, whole, first in zip(studies, times, firsts)]


def compare(study: str, arguments: argparse.Namespace, work: Path) -> None:
    bare = Timed(study, [], arguments, work / "bare.h5")
    plain = Timed(study, ["regulator='pi'"] * PI_COPIES, arguments, work / "plain.h5")
    for name, keys in CASES[study].items():
        case = Timed(study, [keys], arguments, work / "case.h5")
        rounds = [weekly_seconds([bare, plain, case]) for _ in range(arguments.repeats)]
        ratios = [PI_COPIES * (own - shared) / (pi - shared) for shared, pi, own in rounds]
        print(f"{study:6}{name:28}{statistics.median(ratios):6.1f} times PI "
              f"({min(ratios):.1f} to {max(ratios):.1f}){case.fixed - bare.fixed:7.2f} s once",
              flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "millrace")
    parser.add_argument("--study", choices=CASES, action="append")
    parser.add_argument("--simd")
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        for study in arguments.study or CASES:
            compare(study, arguments, Path(work))


if __name__ == "__main__":
    main()
