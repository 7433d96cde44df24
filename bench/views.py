"""What one view costs: the CPU time of all of a run's processes, with the view and without."""
import json
import resource
import sys
import tempfile
from pathlib import Path

from measuring import print_table, print_target, run

ROUNDS = 5
LIMIT = 3

# Without the label on its input the ECU needs no view, and does all the same work.
SCENARIO = """canflow: 1
duration: {seconds}s
lattice: {{tags: [secret]}}
buses: {{can: {{bitrate: 1M}}}}
messages:
  Request: {{id: 0x100, length: 8}}
  Secret: {{id: 0x200, length: 8, label: [{label}]}}
  Reply: {{id: 0x300, length: 8}}
ecus:
  tester:
    send:
      - {{message: Request, every: 1ms, data: random}}
      - {{message: Secret, every: 10ms, data: random}}
  unit:
    source: unit.c
    clearance: [secret]
    tick: 1ms
    receive: [Request, Secret]
    params: {{rounds: {rounds}}}
"""

SOURCE = """#include "unit.gen.h"
static uint32_t sum;
static volatile uint8_t kept;
void on_Secret(cf_ecu *self, const Secret *secret) { kept = secret->data[0]; }
void on_Request(cf_ecu *self, const Request *request)
{
    for (unsigned i = 0; i < PARAM_rounds; i++)
        sum = (sum >> 1 ^ (sum & 1 ? 0xEDB88320 : 0)) + request->data[i % 8];
}
void on_tick(cf_ecu *self) { cf_ecu_write(self, MESSAGE_Reply, &sum, sizeof sum); }
"""

# The steps of a checksum for each request, and the simulated seconds.
WORKLOADS = {"almost none": (1, 1000), "a checksum of 64 bytes": (512, 200),
             "a checksum of 4 KiB": (32768, 5)}


def cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(canflow: str, scenario: Path, views: int) -> float:
    before = cpu_s()
    summary = json.loads(run(canflow, "run", scenario, "--no-proof", "--json"))
    spent = cpu_s() - before
    unit = summary["ecus"][1]
    if unit["views"] != views or unit["standing"] != "watched":
        sys.exit(f"error: {scenario.name} was not watched by {views} views")
    return spent


def compare(canflow: str, folder: Path, rounds: int, seconds: int) -> list[float]:
    """The least of several runs each, taken in turns. The first builds the ECU."""
    paths = [folder / "without.yaml", folder / "with.yaml"]
    for path, label in zip(paths, ("", "secret")):
        path.write_text(SCENARIO.format(seconds=seconds, label=label, rounds=rounds))
    times = [[measure(canflow, path, views) for views, path in enumerate(paths)]
             for _ in range(ROUNDS + 1)]
    return [min(column) for column in zip(*times[1:])]


def main(canflow: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "unit.c").write_text(SOURCE)
        times = {name: compare(canflow, Path(folder), *work) for name, work in WORKLOADS.items()}
    print_table("CPU time of a run",
                ("Work for each request", "No view, s", "One view, s", "Ratio"),
                [(name, f"{bare:.2f}", f"{watched:.2f}", f"{watched / bare:.2f}")
                 for name, (bare, watched) in times.items()])
    print_target(f"one view costs at most {LIMIT} times the CPU",
                 all(watched <= LIMIT * bare for bare, watched in times.values()))


if __name__ == "__main__":
    main(sys.argv[1])
