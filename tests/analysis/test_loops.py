import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

from millrace.loops import plot_bode, plot_nyquist, plot_step

LOOP = ("margins", "--gain", 0.022, "--delay", 12, "--filter", 3, "--ki", 0.0252, "--kd", 7)


@pytest.fixture(scope="module")
def loop(program):
    return program.json(*LOOP, "--kp", 1.46, "--response", "both", "--output-unit", r"$\oops$")


def test_nyquist_curve_touches_the_ms_circle(loop):
    ax = plot_nyquist(loop)
    real, imaginary = ax.lines[0].get_data()
    assert np.hypot(real + 1, imaginary).min() == pytest.approx(ax.patches[0].radius, rel=1e-3)


def test_bode_plot_draws_the_transfer_function(loop):
    magnitude, phase = plot_bode(loop)
    w, size = magnitude.lines[0].get_data()
    s = 1j * w
    expected = (1.46 + 0.0252 / s + 7 * s) * 0.022 * np.exp(-12 * s) / (s * (1 + 3 * s))
    np.testing.assert_allclose(size, abs(expected))
    np.testing.assert_allclose(phase.lines[0].get_ydata(),
                               np.degrees(np.unwrap(np.angle(expected))))


def test_step_plot_reads_a_file_and_keeps_text_literal(loop, tmp_path):
    path = tmp_path / "loop.json"
    path.write_text(json.dumps(loop), encoding="utf-16")
    ax = plt.subplots()[1]
    assert plot_step(path, ax, step="setpoint", label=r"$\bad$") is ax
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(1, abs=0.01)
    ax.figure.canvas.draw()


def test_an_unstable_loop_is_named_and_has_no_ms_circle(program):
    ax = plot_nyquist(program.json(*LOOP, "--kp", 9, "--response", "frequency"))
    assert "unstable" in ax.get_legend().get_texts()[0].get_text()
    assert [patch.center for patch in ax.patches] == [(0, 0)]


def test_a_missing_response_names_the_option(program):
    with pytest.raises(ValueError, match="--response step"):
        plot_step(program.json(*LOOP, "--kp", 1.46))
