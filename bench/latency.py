"""Latency by mode: simulated against bus load, and the measured CPU time of a frame.

Usage: latency.py CANFLOW FOLDER. FOLDER gets load.csv and frame-time.csv for `make plots`.
"""
import itertools
import json
import os
import random
import resource
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import simulator
from measuring import CLANG, MODES, in_parallel, keep_to_one_core, print_table, run, write_csv

LOADS = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95)
# Each length is the worst for a trailer: in FD, 24 bytes and one more are sent as 32.
BUSES: dict[str, tuple[dict[str, str], int]] = {
    "classic": ({"bitrate": "500k"}, 7),
    "FD": ({"bitrate": "500k", "data_bitrate": "2M"}, 24),
}
MESSAGES, SENDERS, SLOTS = 40, 8, 200_000
PERCENTILES = ("min", "p50", "p99", "max")
TIMED_FRAMES, REPEATS = 1_000_000, 15


def traffic(kind: str, slot_us: float) -> simulator.Scenario:
    """A frame each `slot_us` on average. Periods share no beat, and shorter ones have priority."""
    bus, length = BUSES[kind]
    chance = random.Random(1)
    periods = sorted(10 ** chance.random() for _ in range(MESSAGES))
    scale_us = slot_us * sum(1 / period for period in periods)
    ecus: dict[str, Any] = {f"s{i}": {"label": "low", "send": []} for i in range(SENDERS)}
    messages = {}
    for m, period in enumerate(periods):
        signals = {f"word{i}": {"start": 64 * i, "bits": min(64, 8 * length - 64 * i)}
                   for i in range(-(-length // 8))}
        messages[f"M{m}"] = {"id": 0x100 + 8 * m, "length": length, "fd": kind == "FD",
                             "label": "high", "carry_label": True, "signals": signals}
        every_ns = round(1000 * period * scale_us)
        ecus[f"s{m % SENDERS}"]["send"].append({
            "message": f"M{m}", "every": f"{every_ns}ns",
            "offset": f"{round(chance.random() * every_ns)}ns",
            "signals": dict.fromkeys(signals, "random")})
    ecus["receiver"] = {"label": "high", "receive": "all"}
    return {"canflow": 1, "duration": f"{round(SLOTS * slot_us)}us",
            "lattice": {"order": [["low", "high"]]}, "buses": {"can": bus}, "messages": messages,
            "ecus": ecus, "expect": [{"message": name, "refused": 0, "dropped": 0}
                                     for name in messages]}


def save(scenario: simulator.Scenario, path: Path) -> Path:
    path.write_text(json.dumps(scenario))
    return path


def find_frame_us(canflow: str, work: Path, kind: str) -> float:
    """The mean time for which a frame with a trailer holds the bus."""
    summary = json.loads(run(canflow, "run", save(traffic(kind, 1000), work / "pilot.yaml"),
                             "--json"))
    return float(summary["buses"][0]["load"]) * 1000


def compare_at(canflow: str, work: Path, kind: str, load: int, frame_us: float) -> list[list[Any]]:
    out = work / f"{kind}-{load}"
    scenario = save(traffic(kind, frame_us * 100 / load), out.with_suffix(".yaml"))
    rows = []
    for result in json.loads(run(canflow, "compare", scenario, "--out", out, "--no-trace",
                                 "--json"))["modes"]:
        summary = json.loads((out / result["mode"] / "summary.json").read_text())
        rows.append([kind, load, result["mode"], round(100 * summary["buses"][0]["load"], 1),
                     *(round(result["latency_us"][name]) for name in PERCENTILES)])
    return rows


def sweep_load(canflow: str, work: Path, folder: Path) -> None:
    frame_us = {kind: find_frame_us(canflow, work, kind) for kind in BUSES}
    runs = in_parallel(lambda key: compare_at(canflow, work, *key, frame_us[key[0]]),
                       itertools.product(BUSES, LOADS))
    write_csv(folder / "load.csv", "bus,load,mode,own_load,min_us,p50_us,p99_us,max_us",
              itertools.chain(*runs.values()))
    print_table("Simulated latency in µs: median / 99th percentile / greatest",
                ["Bus", "Load with trailers", "Without", *MODES],
                [[kind, f"{rows[1][3]}%", f"{rows[0][3]}%",
                  *(" / ".join(map(str, row[5:])) for row in rows)]
                 for (kind, load), rows in runs.items() if load in (10, 50, 95)])


def cpu_time_ns(*command: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return 1e9 * (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def time_frames(canflow: str, work: Path, folder: Path) -> None:
    """A run of one frame is taken from a long one, to leave out loading and the proof's cache."""
    short, long = (save(simulator.with_code(simulator.network(frames), work),
                        work / f"{frames}.yaml") for frames in (1, TIMED_FRAMES + 1))
    in_parallel(lambda mode: [run(canflow, "run", path, "--mode", mode) for path in (short, long)],
                MODES)
    keep_to_one_core()
    times: dict[str, list[float]] = {mode: [] for mode in MODES}
    for _, mode in itertools.product(range(REPEATS), MODES):
        times[mode].append((cpu_time_ns(canflow, "run", long, "--mode", mode) -
                            cpu_time_ns(canflow, "run", short, "--mode", mode)) / TIMED_FRAMES)
    write_csv(folder / "frame-time.csv", ",".join(MODES), zip(*times.values()))
    print_table(f"CPU time per frame in ns: the median of {REPEATS}, and the quartiles", MODES,
                [["{1:.1f} ({0:.1f} to {2:.1f})".format(*statistics.quantiles(times[mode], n=4))
                  for mode in MODES]])


def main(canflow: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["CANFLOW_CC"] = CLANG  # as the prover compiles static and ghost
    with tempfile.TemporaryDirectory() as work:
        os.environ["CANFLOW_CACHE"] = work
        sweep_load(canflow, Path(work), folder)
        time_frames(canflow, Path(work), folder)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
