"""What 100 monitors add to a run, and that their memory does not grow with its length.

Instructions are counted by callgrind, as the difference between a run and one twice as long, so
loading drops out. CPU time is of whole runs, in turns on one core. Every claim must be met.
"""
import json
import re
import resource
import sys
import tempfile
from pathlib import Path
from typing import Any

from measuring import keep_to_one_core, print_table, print_target, run

MONITORS = 100
ROUNDS = 9
SLOT_US = 200  # a frame takes at most 135 us at 1 Mbit/s
COUNTED_FRAMES = 20_000
TIMED_FRAMES = 2_000_000
E2E = {"crc": {"e2e": 1, "data_id": 0x123}}
SIGNALS = {"crc": {"start": 0, "bits": 8}, "alive": {"start": 8, "bits": 4},
           "speed": {"start": 16, "bits": 16, "scale": 0.01}, "state": {"start": 32, "bits": 2}}

Entry = dict[str, Any]


def make_claims(messages: int) -> list[Entry]:
    """As many of each kind, and as many for each message."""
    period = messages * SLOT_US
    claims = []
    for i in range(MONITORS):
        message = i * messages // MONITORS
        kinds: list[Entry] = [
            {"cycle": {"min": f"{period - 100}us", "max": f"{period + 100}us"}},
            {"counter": {"signal": "alive", "max": 14}},
            {"checksum": E2E},
            {"signal": "speed", "min": 0, "max": 250},
            {"signal": "state", "equals": 1, "after": f"M{(message - 1) % messages}",
             "when": {"state": 1}, "within": "1ms"},
        ]
        claims.append({"message": f"M{message}"} | kinds[i % len(kinds)])
    return claims


def write_scenario(path: Path, messages: int, frames: int, claims: list[Entry]) -> Path:
    sends = [{"message": f"M{m}", "every": f"{messages * SLOT_US}us", "offset": f"{m * SLOT_US}us",
              "signals": {"speed": {"0s": 0, "1000s": 200}, "state": 1}, "counter": "alive",
              "checksum": E2E} for m in range(messages)]
    path.write_text(json.dumps({
        "canflow": 1, "duration": f"{frames * SLOT_US}us", "buses": {"b": {"bitrate": "1M"}},
        "messages": {f"M{m}": {"id": m, "length": 8, "signals": SIGNALS} for m in range(messages)},
        "ecus": {"sender": {"send": sends}, "receiver": {"receive": "all"}},
        "expect": [{"message": "M0", "sent": frames // messages}, *claims]}))
    return path


def count_instructions(canflow: str, work: Path, messages: int, claims: list[Entry]) -> float:
    """For each frame."""
    counts = []
    for frames in (COUNTED_FRAMES, 2 * COUNTED_FRAMES):
        run("valgrind", "--tool=callgrind", f"--callgrind-out-file={work}/counts", canflow, "run",
            write_scenario(work / "s.yaml", messages, frames, claims))
        counts += re.findall(r"^totals: (\d+)", (work / "counts").read_text(), re.MULTILINE)
    return (int(counts[1]) - int(counts[0])) / COUNTED_FRAMES


def cpu_seconds(*command: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def time_ratio(canflow: str, work: Path, messages: int, claims: list[Entry]) -> float:
    plain = write_scenario(work / "plain.yaml", messages, TIMED_FRAMES, [])
    watched = write_scenario(work / "watched.yaml", messages, TIMED_FRAMES, claims)
    rounds = [[cpu_seconds(canflow, "run", path) for path in (plain, watched)]
              for _ in range(ROUNDS)]
    return min(pair[1] for pair in rounds) / min(pair[0] for pair in rounds)


def peak_mb(canflow: str, work: Path, frames: int, *flags: object) -> float:
    run("time", "-f", "%M", "-o", work / "peak", canflow, "run", *flags,
        write_scenario(work / "s.yaml", MONITORS, frames, make_claims(MONITORS)))
    return int((work / "peak").read_text()) / 1000


def main(canflow: str, work: Path) -> None:
    keep_to_one_core()
    rows = []
    for messages in (100, 50, 20):
        claims = make_claims(messages)
        plain = count_instructions(canflow, work, messages, [])
        watched = count_instructions(canflow, work, messages, claims)
        rows.append((messages, plain, watched / plain - 1,
                     time_ratio(canflow, work, messages, claims) - 1))
    print_table(f"{MONITORS} monitors, spread over all the messages",
                ("Messages", "Instructions a frame without", "More instructions", "More CPU time"),
                [(n, f"{plain:.0f}", f"{more:.0%}", f"{slower:.0%}")
                 for n, plain, more, slower in rows])
    for messages, _, _, slower in rows:
        print_target(f"on {messages} messages they cost under 20%", slower < 0.2)
    lengths = (TIMED_FRAMES, 10 * TIMED_FRAMES)
    short, long = (peak_mb(canflow, work, frames) for frames in lengths)
    drawn = [peak_mb(canflow, work, n, "--out", work / "out", "--no-trace") for n in lengths]
    print(f"\npeak memory: {short:.1f} MB, and {long:.1f} MB at ten times the length; with the "
          f"signals kept for the report, {drawn[0]:.1f} and {drawn[1]:.1f} MB")
    print_target("the monitors' memory is the same, within 5%", long < short * 1.05)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(folder))
