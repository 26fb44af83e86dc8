"""Whole studies on the autogenous circuit: balances, repeatability and what the strategies do."""

import csv
import subprocess

import h5py
import numpy as np
import pytest

FIVE = ["open-loop", "hill-climbing", "model-based", "combined", "migo"]
CALM = ["plant.shift=0", "disturbances.hardness.kind=constant",
        "disturbances.feed_size.kind=constant", "disturbances.size_setpoint.kind=constant"]


def arrays_of(path):
    """Every numeric array outside /statistics, with scenario as its first axis where it has one."""
    found = {}
    with h5py.File(path) as file:
        def keep(name, item):
            if isinstance(item, h5py.Dataset) and item.dtype.kind in "fu" \
                    and not name.startswith("statistics") and "CLASS" not in item.attrs:
                found[name] = item[()] if item.ndim == 1 else np.swapaxes(item[()], 0, 1)
        file.visititems(keep)
    return found


def assert_same_bits(first, second):
    assert first.keys() == second.keys()
    for name, values in first.items():
        assert values.tobytes() == second[name][:len(values)].tobytes(), name


@pytest.fixture(scope="module")
def run(program, studies, tmp_path_factory):
    def run_study(*options, study="week", scenarios=32, keys=(), status=0):
        output = tmp_path_factory.mktemp("week") / "out.h5"
        program("run", studies / f"{study}.toml", "-o", output, "--scenarios", scenarios, *options,
                *(word for key in keys for word in ("--set", key)), status=status)
        return output
    return run_study


@pytest.fixture(scope="module")
def week(run):
    return run("--threads", 2, scenarios=96)


def trace_of(program, result, scenario, strategy):
    output = result.with_name(f"{scenario}-{strategy}.h5")
    answer = program.json("replay", result, "--scenario", scenario, "--strategy", strategy,
                          "-o", output)
    assert answer["runs"][0]["as_stored"]
    with h5py.File(output) as file:
        return {name: item[0] if item.ndim > 1 else item[()] for name, item in file.items()}


def test_threads_and_study_size_change_no_bit(run, week):
    assert_same_bits(arrays_of(run("--threads", 1, scenarios=37)), arrays_of(week))


def test_avx2_and_avx512_give_the_same_bits(program, studies, run):
    for name in ("avx512", "avx2"):
        if b"not available here" in subprocess.run(
                [program.path, "check", studies / "week.toml", "--simd", name],
                capture_output=True).stderr:
            pytest.skip(f"this processor has no {name}; test_pinned.py holds its figures instead")
    options = {"study": "faults", "keys": ["study.duration_h=48"]}
    assert_same_bits(arrays_of(run("--simd", "avx2", **options)),
                     arrays_of(run("--simd", "avx512", **options)))


@pytest.mark.parametrize("precision, rounding", [("double", 1e-9), ("single", 2e-6)])
def test_scalar_code_agrees_to_rounding(run, precision, rounding):
    options = {"study": "faults", "keys": ["study.duration_h=48", f"study.precision={precision}"]}
    best = arrays_of(run(**options))
    scalar = arrays_of(run("--simd", "scalar", **options))
    differs = ~(abs(scalar["production"] / best["production"] - 1) <= rounding)
    # A float's rounding reverses a climber's decision in about one week of 500.
    climbers = [1, 3] if precision == "single" else []
    assert not np.delete(differs, climbers, axis=1).any()
    assert differs.sum() <= 1 and np.isfinite(scalar["production"]).all()


def test_seeds_and_scenarios_differ(run, week):
    loss = arrays_of(week)["throughput_loss"]
    assert len(np.unique(loss[:, 0])) == len(loss)
    assert not np.isin(arrays_of(run("--seed", 2))["throughput_loss"], loss).any()


def test_another_strategy_or_fault_leaves_the_rest_alone(run, week):
    alone = arrays_of(run(keys=["study.strategies=['combined']",
                                "faults.late={kind='stoppage',target='feed',start_h=100}"]))
    together = arrays_of(week)
    assert np.array_equal(alone["cumulative_loss"][:, 0, :100],
                          together["cumulative_loss"][:32, 3, :100])
    assert np.array_equal(alone["ideal_production"], together["ideal_production"][:32])


@pytest.mark.parametrize("strategy", FIVE)
def test_replay_gives_the_stored_bits(program, week, strategy):
    trace = trace_of(program, week, 41, strategy)
    stored = arrays_of(week)["cumulative_loss"][41, FIVE.index(strategy)]
    assert trace["cumulative_loss"][::60].tobytes() == stored.tobytes()
    assert ("surface" in trace) == (strategy in ("model-based", "combined"))


def test_measures_follow_from_the_trace(program, week):
    trace = trace_of(program, week, 3, "hill-climbing")
    stored = {name: values[3, 1] for name, values in arrays_of(week).items() if values.ndim > 1}
    for loop in ("load", "size", "sump"):
        setpoint = trace[f"{loop}_setpoint"][:-1]
        error = np.abs(trace[loop][1:] - setpoint)
        assert stored[f"iae_{loop}"] == pytest.approx(100 * error.mean() / setpoint.mean())
        if loop == "load":
            daily = 100 * error.reshape(7, -1).mean(1) / setpoint.reshape(7, -1).mean(1)
            assert stored["daily_iae_load"] == pytest.approx(daily)
    lost = (trace["ideal_throughput"][:-1] - trace["throughput"][1:]).sum() / 60
    assert stored["throughput_loss"] == pytest.approx(lost)
    assert stored["specific_energy"] == pytest.approx(
        trace["power"][1:].sum() / trace["throughput"][1:].sum())
    moves = np.abs(np.diff(trace["feed_command"][:-1])).sum()
    assert stored["feed_travel"] == pytest.approx(moves / 168, rel=1e-3)
    assert set(np.round(trace["feed"][1:] / trace["feed_command"][:-1], 9)) == {0.95, 1.05}


def test_replay_as_csv(program, week, tmp_path):
    program("replay", week, "--scenario", 0, "--period", 3600, "-o", tmp_path / "trace.csv")
    with open(tmp_path / "trace.csv") as file:
        last = [row for row in csv.DictReader(file) if row["time_h"] == "168"]
    assert [row["strategy"] for row in last] == FIVE
    assert [float(row["cumulative_loss"]) for row in last] == list(
        arrays_of(week)["throughput_loss"][0])
    assert "0 to 95" in program.refusal("replay", week, "--scenario", 96, "-o", tmp_path / "t.h5")


@pytest.mark.parametrize("study", ["week", "faults", "cold-start", "step", "challenger", "hart"])
def test_solids_and_water_close(run, study):
    result = arrays_of(run(study=study))
    assert (result["status"] == 0).all()
    gap = result["feed"] - result["production"] - result["spillage"] - result["inventory_change"]
    assert (np.abs(gap) < 1e-9 * result["feed"]).all()
    assert (result["water_imbalance"] < 1e-9).all()
    assert (result["spillage"].max() > 0) == (study == "faults")


def test_a_finer_step_moves_the_loss_by_under_two_tonnes(run, week):
    fine = arrays_of(run(keys=["study.step_s=10", "study.strategies=['open-loop']"], scenarios=96))
    change = np.abs(fine["throughput_loss"][:, 0] - arrays_of(week)["throughput_loss"][:, 0])
    assert 0 < change.max() < 2


def test_migo_buys_tighter_load_with_feed_travel(week):
    result = arrays_of(week)
    assert (result["iae_load"][:, 4] < result["iae_load"][:, 0]).mean() > 0.9
    assert (result["feed_travel"][:, 4] > result["feed_travel"][:, 0]).all()


def test_a_calm_plant_loses_only_its_distance_from_the_peak(run):
    # Steady throughput is 131.43 t/h at load 0.3 and 136.50 t/h at best.
    result = arrays_of(run(keys=CALM + ["disturbances.load_setpoint.mean=0.3",
                                        "study.strategies=['open-loop']"]))
    assert result["throughput_loss"].mean() == pytest.approx(168 * 5.07, rel=0.01)


@pytest.mark.parametrize("source", ["meter", "estimated"])
def test_model_based_follows_a_step_of_ore(program, run, source):
    result = run(study="step", scenarios=1, keys=[f"strategies.model-based.viscosity={source}"])
    setpoint = trace_of(program, result, 0, "model-based")["load_setpoint"]
    assert setpoint[23 * 60] == pytest.approx(0.352, abs=0.004)
    assert setpoint[-1] == pytest.approx(0.332, abs=0.004)


def test_fixed_feed_on_hard_ore_trips_the_interlock(program, run):
    result = run(scenarios=1, keys=CALM + ["disturbances.hardness={kind='steps',steps=[[1,1.3]]}",
                                           "study.strategies=['fixed-feed']"])
    trace = trace_of(program, result, 0, "fixed-feed")
    assert arrays_of(result)["trips"][0, 0] == (np.diff(trace["alarm"]) > 0).sum() > 1
    assert trace["load"].max() < 0.5
    assert np.ptp(trace["feed_command"]) == 0


def test_faults_do_what_they_say(program, run):
    def fault(name, keys, hour):
        return f"faults.{name}={{{keys},start_h={hour},duration_min=120}}"
    result = run(scenarios=1, keys=CALM + [
        "study.duration_h=40", fault("a", "kind='stoppage',target='feed'", 2),
        fault("b", "kind='frozen-sensor',target='load'", 12),
        fault("c", "kind='biased-sensor',target='sump',bias=5", 22),
        fault("d", "kind='derating',target='pump',factor=0.1", 32)])
    trace = trace_of(program, result, 0, "open-loop")
    assert trace["feed"][121:241].max() == 0 < trace["feed"][241]
    assert trace["feed_command"][240] == pytest.approx(trace["feed_command"][119], rel=0.1)
    assert np.ptp(trace["load_reading"][720:840]) == 0 == np.ptp(trace["feed_command"][720:840])
    assert trace["sump"][23 * 60:24 * 60].mean() == pytest.approx(25, abs=0.2)
    assert trace["alarm"][23 * 60] == 0 and trace["alarm"][33 * 60] == 1
    assert trace["sump"].max() == pytest.approx(60)
    assert arrays_of(result)["inputs/hours_of_a"][0] == pytest.approx(2)


def test_a_scenario_without_a_steady_state_fails_alone(run):
    result = arrays_of(run(status=3, keys=[
        "study.duration_h=2", "plant.sump_capacity_m3={distribution='uniform',min=20,max=100}"]))
    too_small = result["inputs/sump_capacity_m3"] < 30
    assert 0 < too_small.sum() < 32
    assert np.array_equal(result["status"][:, 0] == 2, too_small)
    assert np.array_equal(np.isnan(result["throughput_loss"][:, 0]), too_small)


def test_challenger_study_is_the_week_plus_one_strategy(run, week):
    six = arrays_of(run(study="challenger", scenarios=96))["throughput_loss"]
    assert np.array_equal(six[:, :5], arrays_of(week)["throughput_loss"])
    assert six[:, 5].mean() < six[:, :5].mean(0).min()


@pytest.mark.parametrize("limit", [1.3, 1.5])
def test_migo_meets_its_limit_on_the_plant_and_not_only_on_the_model(program, studies, limit):
    notes = program("check", studies / "week.toml", "--set", f"strategies.migo.ms={limit}").stderr
    assert limit - 0.03 <= float(notes.split("measured Ms ")[1].split()[0]) <= limit


def test_the_ideal_is_found_near_the_edge_of_the_loads_that_have_a_steady_state(run):
    result = arrays_of(run(scenarios=1500, keys=[
        "plant.droop=1.5", "plant.shift=-0.045", "study.duration_h=2",
        "study.strategies=['open-loop']"]))
    assert (result["ideal_production"] > 0).all()


def test_challenger_from_cold_does_not_stay_against_a_limit(program, run):
    # In these weeks an early change of ore throws its estimate to the highest setpoint, or near.
    result = run(scenarios=896, keys=["study.strategies=['challenger']", "study.duration_h=48",
                                      "strategies.challenger.table=flat",
                                      "strategies.challenger.dither_gain=1"])
    for scenario in (703, 880):
        setpoint = trace_of(program, result, scenario, "challenger")["load_setpoint"]
        assert setpoint[-1] < 0.4 < setpoint.max()


def test_combined_beats_both_parents_and_its_trace_shows_which_is_in_charge(program, week):
    loss = arrays_of(week)["throughput_loss"].mean(0)
    assert loss[3] < min(loss[1], loss[2]) - 12
    wear = np.abs(arrays_of(week)["inputs/shift"])
    assert trace_of(program, week, wear.argmax(), "combined")["climbing"].mean() > 0.9
    unworn = trace_of(program, week, wear.argmin(), "combined")["climbing"]
    assert unworn[0] == 1 and unworn.mean() < 0.3
    assert np.isnan(trace_of(program, week, 0, "migo")["climbing"]).all()


def test_the_table_learns_a_worn_mill(run):
    result = arrays_of(run(keys=[
        "plant.shift=0.03", "study.duration_h=1344", "study.strategies=['model-based','frozen']",
        "strategies.frozen={supervisor='model-based',probe=0}"]))
    learning, frozen = np.diff(result["cumulative_loss"].mean(0)[:, ::168])
    assert learning[-1] < 2 / 3 * learning[0]
    assert (learning < frozen).all()


def test_a_traced_surface_has_the_unit_of_the_reading_that_tells_ores_apart(program, run):
    result = run(study="hulbert", scenarios=1,
                 keys=["study.duration_h=1", "study.strategies=['model-based']"])
    program("replay", result, "--scenario", 0, "-o", result.with_name("trace.h5"))
    with h5py.File(result.with_name("trace.h5")) as file:
        assert file["surface_viscosity"].attrs["units"] == file["work_index"].attrs["units"]


def test_a_saved_table_keeps_what_was_learnt(program, run, tmp_path):
    result = run(scenarios=1, keys=CALM[1:] + ["plant.shift=0.03", "study.duration_h=504",
                                               "study.strategies=['model-based','open-loop']"])
    study, trace = tmp_path / "next.toml", tmp_path / "trace.h5"
    replay = ["replay", result, "--scenario", 0, "--period", 3600, "-o", trace,
              "--save-table", study]
    assert "model-based or combined" in program.refusal(*replay, "--strategy", "open-loop")
    program(*replay)
    program("run", study, "-o", tmp_path / "next.h5", "--scenarios", 1, "--set", "plant.shift=0.03",
            "--set", "study.duration_h=6", "--set", "study.strategies=['model-based']")
    resumed = trace_of(program, tmp_path / "next.h5", 0, "model-based")["surface"][0]
    with h5py.File(trace) as file:
        first, last = file["surface"][0, 0], file["surface"][0, -1]
    np.testing.assert_allclose(resumed, last, rtol=1e-5)
    assert last[:, 4].argmax() > first[:, 4].argmax()


@pytest.mark.parametrize("keys, message", [
    ("table='given'", "needs 3 or more"),
    ("table='given',table_viscosities=[4,6,8],table_throughputs=[[1,2,1]]", "each of the 3"),
    ("table='given',table_viscosities=[4,6,8],table_throughputs=[[1,2,1],[1,2,1],[1,0,1]]",
     "above 0"),
    ("table='given',table_viscosities=[0.003,0.005,0.007],"
     "table_throughputs=[[1,2,1],[1,2,1],[1,2,1]]", "give them in that unit"),
    ("table_throughputs=[[1,2,1]]", 'must be "given"'),
    ("table='flat',update='probing'", "no peak to probe")])
def test_a_bad_table_is_refused(program, studies, keys, message):
    assert message in program.refusal("check", studies / "week.toml",
                                      "--set", f"strategies.model-based={{{keys}}}")


def test_the_challenger_does_no_harm_with_another_power_model_on_the_meter(run):
    fixed, challenger = arrays_of(run(keys=[
        "plant.measured_power_model=kapur",
        "study.strategies=['open-loop','challenger']"]))["throughput_loss"].mean(0)
    assert challenger < fixed


def test_the_validation_page_tries_harts_findings_on_his_study(run, studies):
    result = arrays_of(run(study="hart", scenarios=256))
    fixed, climber, _, table, swapping = result["throughput_loss"].mean(0)
    page = (studies.parent / "docs" / "validation.md").read_text()
    for better, worse in ((climber, fixed), (swapping, table)):
        assert f"{better:.0f} t against {worse:.0f} t" in page
