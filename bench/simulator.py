"""Times the simulator beside python-can and log2asc, and as scenarios grow.

Everything runs on one core, in turns, and is counted in CPU time. canflow is timed as a whole
program, start-up included; python-can only in its loop. Each scenario expects its frame counts, so
a run that does less work fails.
"""
import json
import math
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROUNDS = 5
FRAMES = 4_000_000
LOG_FRAMES = 1_000_000
PERIOD_US = 200  # a frame takes at most 135 us at 1 Mbit/s

SENDER_C = """#include "ecu.gen.h"
void on_tick(cf_ecu *self)
{
    static uint64_t n;
    write_M0(self, &(M0){.value = ++n * 0x9E3779B97F4A7C15U});
}
"""
RECEIVER_C = """#include "ecu.gen.h"
uint64_t sum;
void on_M0(cf_ecu *self, const M0 *m) { (void)self; sum += m->value; }
"""

Scenario = dict[str, Any]


@dataclass
class Job:
    name: str
    frames: int
    command: list[str]
    times_itself: bool = False
    ns_per_frame: list[float] = field(default_factory=list)
    peak_mb: float = 0

    def measure(self, work: Path) -> None:
        peak = work / "peak"
        shutil.rmtree(work / "out", ignore_errors=True)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        output = subprocess.run(["time", "-f", "%M", "-o", str(peak), *self.command], check=True,
                                stdout=subprocess.PIPE).stdout
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        self.ns_per_frame.append((float(output) if self.times_itself else seconds) * 1e9 /
                                 self.frames)
        self.peak_mb = int(peak.read_text()) / 1000


def network(frames: int, messages: int = 1, senders: int = 1, buses: int = 1) -> Scenario:
    """Each bus is 60% full, and has two cleared receivers. Every sender listens too."""
    per_bus = -(-messages // buses)
    period_us = PERIOD_US * per_bus
    each = frames // messages
    ecus: dict[str, Any] = {
        f"r{i}": {"label": "high", "receive": "all", "buses": [f"b{b}" for b in range(buses)]}
        for i in range(2)
    }
    layouts = {}
    for m in range(messages):
        bus, slot = f"b{m % buses}", m // buses
        layouts[f"M{m}"] = {"bus": bus, "id": slot, "length": 8, "label": "high",
                            "signals": {"value": {"start": 0, "bits": 64}}}
        sender = ecus.setdefault(f"s{m % senders}",
                                 {"label": "high", "receive": "all", "buses": [], "send": []})
        sender["buses"] = sorted({*sender["buses"], bus})
        sender["send"].append({"message": f"M{m}", "every": f"{period_us}us",
                               "offset": f"{slot * PERIOD_US}us", "signals": {"value": "random"}})
    return {
        "canflow": 1, "duration": f"{each * period_us}us", "lattice": {"order": [["low", "high"]]},
        "buses": {f"b{b}": {"bitrate": "1M"} for b in range(buses)},
        "messages": layouts, "ecus": ecus,
        "expect": [{"message": f"M{m}", "sent": each, "delivered": {"r0": each, "r1": each}}
                   for m in (0, messages - 1)],
    }


def with_code(scenario: Scenario, work: Path) -> Scenario:
    (work / "sender.c").write_text(SENDER_C)
    (work / "receiver.c").write_text(RECEIVER_C)
    scenario["ecus"]["s0"] = {"label": "high", "source": "sender.c", "tick": f"{PERIOD_US}us"}
    scenario["ecus"]["r0"]["source"] = scenario["ecus"]["r1"]["source"] = "receiver.c"
    return scenario


def replaying(log: Path, frames: int) -> Scenario:
    """Half of the log's 50 messages are withheld from one of the receivers."""
    scenario = network(frames, messages=50)
    del scenario["duration"]
    for m in range(0, 50, 2):
        scenario["messages"][f"M{m}"]["label"] = "low"
    scenario["ecus"]["s0"] = {"replay": str(log)}
    scenario["ecus"]["r1"]["label"] = "low"
    scenario["expect"][1]["withheld"] = {"r1": scenario["expect"][1]["delivered"].pop("r1")}
    return scenario


def make_jobs(canflow: str, work: Path) -> dict[str, Job]:
    jobs: dict[str, Job] = {}

    def add(name: str, frames: int, scenario: Scenario, *flags: str) -> None:
        path = work / f"{len(jobs)}.yaml"
        path.write_text(json.dumps(scenario))
        subprocess.run([canflow, "check", str(path)], check=True, stdout=subprocess.DEVNULL)
        jobs[name] = Job(name, frames, [canflow, "run", str(path), *flags])

    def make_log(frames: int) -> Path:
        path = work / "log.yaml"
        path.write_text(json.dumps(network(frames, messages=50)))
        subprocess.run([canflow, "run", str(path), "--out", str(work / f"log{frames}")], check=True,
                       stdout=subprocess.DEVNULL)
        return work / f"log{frames}" / "trace.log"

    peer = str(Path(__file__).with_name("python_can_bus.py"))
    jobs["python-can"] = Job("python-can", 50_000, [sys.executable, peer, "50000"], True)
    add("simulator", FRAMES, network(FRAMES))
    add("10 times as long", 10 * FRAMES, network(10 * FRAMES))
    add("with the trace", FRAMES, network(FRAMES), "--out", str(work / "out"))
    add("with three C ECUs", FRAMES, with_code(network(FRAMES), work))
    add("20 ECUs, 500 messages, 2 buses", 5 * FRAMES, network(5 * FRAMES, 500, 18, 2))
    add("200 ECUs, 5,000 messages, 16 buses", 5 * FRAMES, network(5 * FRAMES, 5000, 198, 16))
    log = make_log(LOG_FRAMES)
    jobs["log2asc"] = Job("log2asc", LOG_FRAMES,
                          ["log2asc", "-I", str(log), "-O", os.devnull, "b0"])
    add("replay", LOG_FRAMES, replaying(log, LOG_FRAMES))
    add("replay of 10 times the log", 10 * LOG_FRAMES,
        replaying(make_log(10 * LOG_FRAMES), 10 * LOG_FRAMES))
    return jobs


def print_ratio(fast: Job, slow: Job, target: float) -> None:
    ratios = [b / a for a, b in zip(fast.ns_per_frame, slow.ns_per_frame)]
    ratio = statistics.median(ratios)
    print(f"{fast.name}: {ratio:.2f} times the speed of '{slow.name}' ({min(ratios):.2f} to "
          f"{max(ratios):.2f}); target {target:.2f}: {'met' if ratio >= target else 'MISSED'}")


def main(canflow: str) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CANFLOW_CACHE"] = folder
        jobs = make_jobs(canflow, Path(folder))
        for _ in range(ROUNDS):
            for job in jobs.values():
                job.measure(Path(folder))

    print(f"{'':36}{'frames':>11}{'ns/frame':>10}{'range':>18}{'peak MB':>9}")
    for job in jobs.values():
        spread = f"{min(job.ns_per_frame):.0f} to {max(job.ns_per_frame):.0f}"
        print(f"{job.name:36}{job.frames:11,}{statistics.median(job.ns_per_frame):10.0f}"
              f"{spread:>18}{job.peak_mb:9.1f}")
    print()
    print_ratio(jobs["simulator"], jobs["python-can"], 100)
    print_ratio(jobs["replay"], jobs["log2asc"], 4)
    print_ratio(jobs["with the trace"], jobs["simulator"], 0.5)
    print_ratio(jobs["with three C ECUs"], jobs["simulator"], 0.5)
    # Queues of a timer for each message and an event for each bus would grow in depth
    # from log2(500 * 2) to log2(5000 * 16).
    print_ratio(jobs["200 ECUs, 5,000 messages, 16 buses"], jobs["20 ECUs, 500 messages, 2 buses"],
                math.log2(500 * 2) / math.log2(5000 * 16))


if __name__ == "__main__":
    main(sys.argv[1])
