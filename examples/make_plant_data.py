"""Writes the tutorial's made-up plant data into the current directory.

The logs are saved as a European historian saves them. The survey is the steady state of an
invented mill, solved by the millrace on PATH, with measurement errors added.
"""

import json
import math
import random
import subprocess
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

START = datetime(2024, 3, 11)
DIMENSIONS = {"mill_diameter_m": 7.3, "mill_length_m": 9, "ball_filling": 0.06, "cyclones": 6}
UNKNOWNS = {"peak_power_kw": 3600, "impact_rate": 1.8, "abrasion_rate": 0.04,
            "feed_fines_share": 0.17, "mill_water_m3h": 70, "cut_size_factor": 1.5}


def stamp(minutes: int) -> str:
    return (START + timedelta(minutes=minutes)).strftime("%d.%m.%Y %H:%M")


def write_export(name: str, header: list[str], rows: list[list[str | float]]) -> None:
    lines = [";".join(f"{cell:.2f}".replace(".", ",") if isinstance(cell, float) else cell
                      for cell in row) for row in rows]
    Path(name).write_text("\r\n".join([*header, *lines, ""]), encoding="cp1252")


def write_loop_log(draw: random.Random) -> None:
    """Five days of a cement mill's elevator power, under P control with manual moves."""
    gain, delay, lag = 0.033, 8, 3
    moves = [0.0] * delay
    level = filtered = manual = 0.0
    rows: list[list[str | float]] = []
    for minute in range(5 * 24 * 60):
        if minute % 30 == 0:
            manual = draw.gauss(0, 1.2)
        reading = filtered + draw.gauss(0, 0.03)
        moves.append(manual - 0.5 * reading)
        stopped = 3000 <= minute < 3090
        rows.append([stamp(minute), *([0.0, 1.5] if stopped else [30 + moves[-1], 25 + reading])])
        rise = gain * moves[-1 - delay] + draw.gauss(0, 0.01)
        filtered = level + rise * (1 - lag) + (filtered - level + rise * lag) * math.exp(-1 / lag)
        level += rise
    rows[700][2] = "Bad Input"
    del rows[5000:5120]
    write_export("loop.csv", ["Cement mill 5", "Time;Feed;Elevator", ";t/h;%"], rows)


def write_ore_log(draw: random.Random) -> None:
    """Two months of hourly work index and feed size, which rise and fall together."""
    hardness = size = 0.0
    rows: list[list[str | float]] = []
    for hour in range(60 * 24):
        hardness = 0.96 * hardness + draw.gauss(0, 0.025)
        size = 0.9 * size + 0.07 * hardness + draw.gauss(0, 0.02)
        rows.append([stamp(60 * hour), 14 * math.exp(hardness), 90 * math.exp(size)])
    write_export("ore.csv", ["Time;Work index;F80 (mm)"], rows)


def write_survey(draw: random.Random) -> None:
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as plant:
        for key, value in (DIMENSIONS | UNKNOWNS).items():
            plant.write(f"plant.{key} = {value}\n")
        plant.flush()
        steady = json.loads(subprocess.check_output(
            ["millrace", "steady", plant.name, "--sizes", "--format", "json"]))
    rows: list[list[str | float]] = [[key, float(value)] for key, value in DIMENSIONS.items()]
    rows.append(["Mill load", 0.35])
    for name, key in [("Feed rate (t/h)", "throughput_tph"), ("Mill power (kW)", "power_kw"),
                      ("Mill discharge (t/h)", "discharge_tph"),
                      ("Mill discharge % solids", "discharge_solids_percent"),
                      ("Product % solids", "product_solids_percent")]:
        rows.append([name, steady[key] * draw.gauss(1, 0.005)])
    write_export("survey.csv", ["Quantity;Value"], rows)

    def sieved(passing: float) -> float:
        return passing if passing > 99 else passing + draw.gauss(0, 0.2)

    write_export("sieves.csv", ["Sieve (µm);Feed;Cyclone feed;Product"],
                 [[1000.0 * row["size_mm"], *(sieved(row[f"{stream}_passing"])
                                              for stream in ("feed", "cyclone_feed", "product"))]
                  for row in steady["sizes"][1::2]])


if __name__ == "__main__":
    for write in (write_loop_log, write_ore_log, write_survey):
        write(random.Random(1))
