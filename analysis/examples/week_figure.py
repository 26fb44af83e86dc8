"""Draws the loss and its spread side by side: week_figure.py RESULT.h5 FIGURE.png"""

import sys

from matplotlib.figure import Figure

import millrace
from millrace import plots
from millrace.style import house_style, legend_above

with millrace.Result(sys.argv[1]) as result, house_style():
    figure = Figure((9, 2.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.plot_cumulative_loss(result, left, bands=False)
    plots.plot_distribution(result, right)
    left.set_title(f"Mean of {result.scenario_count:,} scenarios")
    right.set_title("Middle 50 % and 90 %; × mean of the worst 5 %")
    legend_above(figure, result, result.ranking())
    figure.savefig(sys.argv[2], dpi=100)
