"""Runs random scenarios, and judges their claims again from the whole trace, as the manual words
them. It shares nothing with the monitors. Usage: plain_check.py CANFLOW FOLDER SEEDS"""
import json
import random
import subprocess
import sys
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

END = 400_000  # all times are in microseconds
NAMES = ["A", "B", "C", "D"]
SIGNALS = {"sum": {"start": 0, "bits": 8}, "n": {"start": 8, "bits": 2},
           "v": {"start": 16, "bits": 2}}
NOTHING = END  # a claim with nothing to check fails at the end

Entry = dict[str, Any]


class Frame(NamedTuple):
    time: int
    name: str
    data: bytes

    @property
    def v(self) -> int:
        return self.data[2] & 3


def us(time: int) -> str:
    return f"{time}us"


def time_of(entry: Entry, key: str, default: int) -> int:
    return int(entry[key][:-2]) if key in entry else default


def make_send(rng: random.Random, name: str) -> Entry:
    times = sorted(rng.randrange(END) for _ in range(3))
    curve = [[us(time), rng.randrange(4)] for time in times]
    send: Entry = {"message": name, "signals": {"n": "counter", "sum": "sum",
                                                "v": rng.choice([curve, curve, "random", 1])}}
    if rng.random() < 0.3:
        return send | {"after": rng.choice([n for n in NAMES if n < name] or ["D"]),
                       "delay": us(rng.randrange(8000))}
    return send | {"every": us(rng.choice([2000, 5000, 10_000, 50_000])),
                   "offset": us(rng.randrange(3) * 5000),
                   "until": us(rng.randrange(20_000, 2 * END))}


def make_ecus(rng: random.Random) -> Entry:
    ecus = {name.lower(): {"send": make_send(rng, name)} for name in NAMES}
    ecus["noise"] = {"send": {"message": rng.choice(NAMES), "every": us(rng.randrange(90_000, END)),
                              "offset": us(rng.randrange(END)), "data": "random"}}
    return ecus


def make_claim(rng: random.Random, trace: list[Frame]) -> Entry:
    """Its numbers come from the trace, give or take one, so that many lie on a boundary."""
    def near(time: int) -> int:
        return max(time + rng.randrange(-1, 2), 1)

    name = rng.choice(NAMES)
    own = [frame for frame in trace if frame.name == name] or [Frame(9, name, bytes(3))]
    gaps = [b.time - a.time for a, b in zip(own, own[1:])] or [1000]
    claim: Entry = {"message": name}
    start, stop = sorted(min(near(rng.choice(trace).time), END - 2) for _ in range(2))
    if rng.random() < 0.5:
        claim["from"] = us(start)
    if rng.random() < 0.5:
        claim["until"] = us(stop + 1)
    values = [value for value, _ in groupby(frame.v for frame in in_window(claim, own))] or [0]
    trigger = rng.choice(trace)
    delay = next((frame.time - trigger.time for frame in own if frame.time > trigger.time), 500)
    after: Entry = {"after": trigger.name, "within": us(near(rng.choice([delay, max(gaps)])))}
    if rng.random() < 0.5:
        after["when"] = {"v": trigger.v}
    kinds: list[Entry] = [
        {"cycle": {"min": us(min(near(min(gaps)), max(gaps) - 1)), "max": us(near(max(gaps)))}},
        {"cycle": {"max": us(near(rng.choice(gaps)))}},
        {"counter": {"signal": "n", "max": rng.choice([2, 3, 3])}},
        {"checksum": {"sum": rng.choice(["sum", "sum", "xor"])}},
        {"signal": "v", "equals": rng.choice(values)},
        {"signal": "v", "sequence": rng.choice([values, values[:-1] or [1],
                                                values + [values[-1] ^ 1]])},
        {"data": f"????0{rng.choice(values)}"},
        after,
        after | {"signal": "v", "equals": rng.choice(values)},
    ]
    return claim | rng.choice(kinds)


def in_window(claim: Entry, frames: list[Frame]) -> list[Frame]:
    start, stop = time_of(claim, "from", 0), time_of(claim, "until", END + 1)
    return [frame for frame in frames if start <= frame.time < stop]


def meets(claim: Entry, frame: Frame) -> bool:
    if "checksum" in claim:
        _, a, b = frame.data
        return frame.data[0] == ((a + b) % 256 if claim["checksum"]["sum"] == "sum" else a ^ b)
    if "data" in claim:
        return all(x in ("?", y) for x, y in zip(claim["data"], frame.data.hex().upper()))
    return bool(claim.get("equals", frame.v) == frame.v)


def judge_after(claim: Entry, trace: list[Frame]) -> list[int]:
    within = time_of(claim, "within", 0)
    answers = [f.time for f in trace if f.name == claim["message"] and meets(claim, f)]
    triggers = [f.time for f in in_window(claim, trace)
                if f.name == claim["after"] and claim.get("when", {"v": f.v}) == {"v": f.v}]
    missed = [t for t in triggers if not any(t < answer <= t + within for answer in answers)]
    late = [t + within for t in missed if t + within <= END]
    return late or ([] if len(missed) < len(triggers) else [NOTHING])


def judge_cycle(claim: Entry, frames: list[Frame], end: int) -> list[int]:
    least, most = time_of(claim["cycle"], "min", 0), time_of(claim["cycle"], "max", 0)
    times = [frame.time for frame in frames]
    edges = [time_of(claim, "from", 0), *times, end]
    wrong = [a + most for a, b in zip(edges, edges[1:]) if b - a > most]
    wrong += [b for a, b in zip(times, times[1:]) if b - a < least]
    return wrong or ([] if len(times) > ("min" in claim["cycle"]) else [NOTHING])


def judge_counter(claim: Entry, frames: list[Frame]) -> list[int]:
    size = claim["counter"]["max"] + 1
    wrong = [frame.time for frame in frames if frame.data[1] & 3 >= size]
    wrong += [b.time for a, b in zip(frames, frames[1:])
              if b.data[1] & 3 != ((a.data[1] & 3) + 1) % size]
    return wrong or ([] if len(frames) > 1 else [NOTHING])


def judge_sequence(claim: Entry, frames: list[Frame], end: int) -> list[int]:
    changes = [next(run) for _, run in groupby(frames, lambda frame: frame.v)]
    wanted = claim["sequence"]
    wrong = [frame.time for i, frame in enumerate(changes) if wanted[i:i + 1] != [frame.v]]
    return wrong or ([] if len(changes) == len(wanted) else [end])


def judge(claim: Entry, trace: list[Frame]) -> list[int]:
    """The times at which the claim fails."""
    frames = [frame for frame in in_window(claim, trace) if frame.name == claim["message"]]
    end = min(time_of(claim, "until", END), END)
    if "after" in claim:
        return judge_after(claim, trace)
    if "cycle" in claim:
        return judge_cycle(claim, frames, end)
    if not frames:
        return [NOTHING]
    if "counter" in claim:
        return judge_counter(claim, frames)
    if "sequence" in claim:
        return judge_sequence(claim, frames, end)
    return [frame.time for frame in frames if not meets(claim, frame)]


def run(canflow: str, folder: Path, scenario: Entry) -> tuple[list[Frame], list[Entry]]:
    (folder / "s.yaml").write_text(json.dumps(scenario))
    done = subprocess.run([canflow, "run", folder / "s.yaml", "--json", "--out", folder / "out"],
                          capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(done.stderr)
    trace = []
    for line in (folder / "out/trace.log").read_text().splitlines():
        stamp, _, frame = line.split()[:3]
        identifier, data = frame.split("#")
        trace.append(Frame(int(stamp[1:-1].replace(".", "")), NAMES[int(identifier, 16)],
                           bytes.fromhex(data)))
    return trace, json.loads(done.stdout)["expectations"]


def main() -> None:
    canflow, folder, seeds = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
    outcomes: Counter[tuple[str, bool]] = Counter()
    for seed in range(seeds):
        rng = random.Random(seed)
        scenario = {
            "canflow": 1, "duration": us(END), "start_time": 0, "seed": seed,
            "buses": {"b": {"bitrate": "500k"}}, "ecus": make_ecus(rng),
            "messages": {name: {"id": i, "length": 3, "signals": SIGNALS}
                         for i, name in enumerate(NAMES)}}
        trace, _ = run(canflow, folder, scenario)
        claims = [make_claim(rng, trace) for _ in range(40)]
        _, verdicts = run(canflow, folder, scenario | {"expect": claims})
        for claim, verdict in zip(claims, verdicts, strict=True):
            wanted = min(judge(claim, trace), default=None)
            found = round(verdict["failed_s"] * 1e6) if verdict["state"] == "failed" else None
            if found != wanted:
                sys.exit(f"seed {seed}: {claim} should fail at {wanted}: {verdict['finding']}")
            kinds = ("after", "cycle", "counter", "checksum", "sequence", "data", "equals")
            outcomes[next(kind for kind in kinds if kind in claim), found is None] += 1
    if len(outcomes) < 14 or min(outcomes.values()) < seeds / 4:
        sys.exit(f"some kind is seldom met, or seldom failed: {outcomes}")
    print(outcomes.total(), "claims agree")


if __name__ == "__main__":
    main()
