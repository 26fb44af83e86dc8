import json

import numpy as np
import pytest

from millrace.multivariable import plot_inverse_nyquist, plot_step_responses, state_space


@pytest.fixture(scope="module")
def answer(program, studies):
    return program.json("linearize", studies / "transfer-matrix.toml",
                        "--show", "steps,nyquist,model")


def flow_by_water(minutes):
    return 1.5 * -np.expm1(-np.maximum(minutes - 3, 0) / 8)


def test_step_plot_puts_each_response_in_its_place(answer, tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(answer), encoding="utf-16")
    ax = plot_step_responses(path).axes[2]
    hours, response = ax.lines[0].get_data()
    assert ax.get_ylabel() == "flow"
    np.testing.assert_allclose(response, flow_by_water(60 * hours), atol=1e-6)


def test_state_space_has_the_usual_form(answer):
    a, b, c, d, period_s = state_space(answer)
    state = np.zeros(len(a))
    for k in range(30):
        assert (c @ state + d[:, 0])[1] == pytest.approx(flow_by_water(k * period_s / 60), abs=1e-6)
        state = a @ state + b[:, 0]


def test_gershgorin_bands_at_low_frequency_are_those_of_the_inverse_gains(answer):
    inverse = np.linalg.inv([[0.1, -0.4], [1.5, 4]])
    first = plot_inverse_nyquist(answer, scaled=False).axes[0].patches[0]
    assert first.center[0] == pytest.approx(inverse[0, 0], rel=1e-3)
    assert first.radius == pytest.approx(abs(inverse[0, 1]), rel=1e-3)
    figure = plot_inverse_nyquist(answer)
    scaled = figure.axes[0].patches[0]
    assert scaled.radius / scaled.center[0] == pytest.approx(np.sqrt(0.6 / 0.4), rel=1e-3)
    assert scaled.get_edgecolor() != first.get_edgecolor()
    figure.canvas.draw()


def test_a_missing_table_names_the_option(program, studies):
    with pytest.raises(ValueError, match="--show nyquist"):
        plot_inverse_nyquist(program.json("linearize", studies / "week.toml"))
