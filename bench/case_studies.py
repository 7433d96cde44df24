"""Counts and times BUS, MMU and DB in each mode, and counts what each operation of ifc/ adds.

Usage: case_studies.py CANFLOW FOLDER. FOLDER gets the programs, and cases.csv for `make plots`.
"""
import itertools
import re
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

from measuring import (CASES, CLANG, HARNESS, MODES, build_client, in_parallel, keep_to_one_core,
                       mode_flags, print_table, print_target, run, write_csv)

LEVELS = ("-O0", "-O2")
PAPER_SAVINGS = {"BUS": (21.4, 54.6), "MMU": (23, 47.7), "DB": (9.1, 12.6)}
COUNTED_ROUNDS = {"BUS": 100, "MMU": 100, "DB": 2}
TIMED_ROUNDS = {"BUS": 60_000, "MMU": 30_000, "DB": 1_000}
REPEATS = 15
MOST_ADDED_INSTRUCTIONS = 6


class Variant(NamedTuple):
    case: str
    level: str
    mode: str

    def program(self, folder: Path) -> Path:
        return folder / f"{self.case.lower()}{self.level}-{self.mode}"


def build(canflow: str, folder: Path, variant: Variant) -> None:
    """The workload is optimised at either level, so that it hides as little as it can."""
    program = variant.program(folder)
    client = program.with_suffix(".o")
    build_client(canflow, variant.case, variant.mode, client, variant.level)
    run(CLANG, "-O2", *mode_flags(variant.mode), HARNESS / f"{variant.case.lower()}_workload.c",
        HARNESS / "host.c", client, "-o", program)


def count(program: Path, within: str, *arguments: object) -> tuple[str, dict[str, int]]:
    """The program's output, and the instructions of each function that ran inside `within`."""
    profile = program.with_suffix(".callgrind")
    output = run("valgrind", "--tool=callgrind", f"--toggle-collect={within}",
                 "--compress-strings=no", f"--callgrind-out-file={profile}", program, *arguments)
    counts: dict[str, int] = {}
    for name, body in re.findall(r"^fn=(.*)\n((?:.+\n)*)", profile.read_text(), re.MULTILINE):
        own_lines = re.sub(r"^calls=.*\n.*\n", "", body, flags=re.MULTILINE)
        costs = re.findall(r"^[-+*\d]+ (\d+)$", own_lines, re.MULTILINE)
        counts[name] = counts.get(name, 0) + sum(map(int, costs))
    return output, counts


def count_per_operation(folder: Path, variant: Variant, client_alone: bool = False) -> float:
    traffic = ["permitted"] if client_alone else []
    output, counts = count(variant.program(folder), "workload_run", COUNTED_ROUNDS[variant.case], 1,
                           *traffic)
    left_out = counts["workload_run"] if client_alone else 0
    return (sum(counts.values()) - left_out) / int(output.split()[0])


def time_in_turns(folder: Path, variants: list[Variant]) -> dict[Variant, list[float]]:
    times: dict[Variant, list[float]] = {variant: [] for variant in variants}
    for seed, variant in itertools.product(range(REPEATS), variants):
        rounds = TIMED_ROUNDS[variant.case] // (5 if variant.level == "-O0" else 1)
        operations, spent_ns = map(int, run(variant.program(folder), rounds, seed).split())
        times[variant].append(spent_ns / operations)
    return times


def savings(case: str, level: str, cost: dict[Variant, float]) -> str:
    dynamic = cost[Variant(case, level, "dynamic")]
    return ", ".join(f"{1 - cost[Variant(case, level, mode)] / dynamic:.1%}" for mode in MODES[2:])


def print_costs(title: str, cost: dict[Variant, float], cells: dict[Variant, str]) -> None:
    print_table(title, ["Case", "Flag", *MODES, "Saved: static, ghost", "In the paper"], [
        [case, level, *(cells[Variant(case, level, mode)] for mode in MODES),
         savings(case, level, cost),
         "{}%, {}%".format(*PAPER_SAVINGS[case]) if level == "-O0" else ""]
        for level, case in itertools.product(LEVELS, CASES)])


def compare_ghost_with_off(folder: Path) -> None:
    variants = [Variant(case, "-O2", mode) for case in CASES for mode in ("off", "ghost")]
    counts = in_parallel(lambda variant: count_per_operation(folder, variant, client_alone=True),
                         variants)
    pairs = {case: (counts[Variant(case, "-O2", "off")], counts[Variant(case, "-O2", "ghost")])
             for case in CASES}
    print_table("Instructions per operation in the client alone, at -O2, on permitted traffic",
                ["Case", "off", "ghost", "ghost / off"],
                [[case, f"{off:.2f}", f"{ghost:.2f}", f"{ghost / off:.3f}"]
                 for case, (off, ghost) in pairs.items()])
    print()
    for case in ("BUS", "MMU"):
        off, ghost = pairs[case]
        print_target(f"ghost is within 1% of off on {case}", abs(ghost / off - 1) <= 0.01)


def count_library(folder: Path, compiler: str, mode: str) -> dict[str, int]:
    program = folder / f"operations-{Path(compiler).name}-{mode}"
    run(compiler, "-O2", *mode_flags(mode), HARNESS / "operations.c",
        HARNESS / "operations_main.c", "-o", program)
    return {name.replace("call_", "ifc_"): instructions
            for name, instructions in count(program, "main")[1].items() if name.startswith("call_")}


def compare_operations(folder: Path) -> None:
    compilers = (CLANG, "gcc")
    counts = in_parallel(lambda key: count_library(folder, *key),
                         itertools.product(compilers, ("off", "dynamic")))
    added = {name: [counts[compiler, "dynamic"][name] - counts[compiler, "off"][name]
                    for compiler in compilers] for name in sorted(counts[CLANG, "off"])}
    print_table("Instructions that dynamic adds to off, at -O2", ["Operation", "clang", "gcc"],
                [[f"`{name}`", *each] for name, each in added.items()])
    print()
    for index, compiler in enumerate(("clang", "gcc")):
        over = [name for name, each in added.items() if each[index] > MOST_ADDED_INSTRUCTIONS]
        print_target(f"with {compiler}, an operation adds at most {MOST_ADDED_INSTRUCTIONS}" +
                     (f" (over: {', '.join(over)})" if over else ""), not over)


def main(canflow: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    variants = [Variant(*key) for key in itertools.product(CASES, LEVELS, MODES)]
    in_parallel(lambda variant: build(canflow, folder, variant), variants)
    counts = in_parallel(lambda variant: count_per_operation(folder, variant), variants)
    print_costs("Instructions per operation", counts,
                {variant: f"{counts[variant]:.1f}" for variant in variants})
    compare_ghost_with_off(folder)
    compare_operations(folder)

    keep_to_one_core()
    spread = {variant: statistics.quantiles(times, n=4)
              for variant, times in time_in_turns(folder, variants).items()}
    print_costs(f"CPU time per operation in ns: the median of {REPEATS}, and the quartiles",
                {variant: median for variant, (_, median, _) in spread.items()},
                {variant: f"{median:.2f} ({low:.2f} to {high:.2f})"
                 for variant, (low, median, high) in spread.items()})
    write_csv(folder / "cases.csv", "case,level,mode,instructions,low_ns,median_ns,high_ns,paper",
              [[*variant, counts[variant], *spread[variant],
                dict(zip(MODES[2:], PAPER_SAVINGS[variant.case])).get(variant.mode, "")]
               for variant in variants])


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
