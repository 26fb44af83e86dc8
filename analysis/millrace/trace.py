"""The trace of a replay."""

from functools import cached_property

import pandas as pd

from .files import DataFile


class Trace(DataFile):
    """Every signal of one scenario, over (strategy, time)."""

    FORMAT = "millrace-trace"
    _REQUIRED = ("strategy", "time", "outcome", "scenario", "study", "plant")

    def __repr__(self) -> str:
        return f"<millrace.Trace {self.path}: scenario {self.attrs['scenario']}>"

    @cached_property
    def signals(self) -> list[str]:
        return [name for name in self.names() if self[name].dims == ("strategy", "time")]

    def table(self) -> pd.DataFrame:
        """One row for each strategy and time, one column for each signal."""
        return self.dataset()[self.signals].to_dataframe(["strategy", "time"]).reset_index()
