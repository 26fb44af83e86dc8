import re
import tomllib


def test_the_starter_study_runs_as_it_stands(program, tmp_path):
    program("init", cwd=tmp_path)
    answer = program("run", "study.toml", "--scenarios", 2, "-o", "result.h5", cwd=tmp_path)
    assert "cautious-climber" in answer.stdout


def test_every_suggested_setting_is_valid(program, tmp_path):
    study = tmp_path / "mine.toml"
    program("init", study)
    study.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", study.read_text()))
    resolved = tomllib.loads(program("check", study).stdout)
    assert resolved["plant"]["droop"]["max"] == 0.6
    assert {"faults", "prices", "stopping"} <= resolved.keys()


def test_a_study_is_replaced_only_by_force(program, tmp_path):
    study = tmp_path / "mine.toml"
    study.write_text("mine")
    assert "--force" in program.refusal("init", study)
    assert study.read_text() == "mine"
    program("init", study, "--force")
    assert "[study]" in study.read_text()
