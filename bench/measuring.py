"""What the benchmarks of the case studies and of latency share."""
import csv
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

MODES = ("off", "dynamic", "static", "ghost")
CASES = ("BUS", "MMU", "DB")
ROOT = Path(__file__).resolve().parent.parent
HARNESS = ROOT / "bench/cases/harness"
CLANG = os.environ.get("PROVER_CLANG") or "clang"

Key = TypeVar("Key")
Value = TypeVar("Value")
Row = Sequence[object]


def run(*command: object) -> str:
    """Returns what the command prints. Ends the benchmark if it fails."""
    words = [str(word) for word in command]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{done.stdout}{done.stderr}error: status {done.returncode} from "
                 f"{shlex.join(words)}")
    return done.stdout


def in_parallel(work: Callable[[Key], Value], keys: Iterable[Key]) -> dict[Key, Value]:
    """For builds and counts; never for anything that is timed."""
    listed = list(keys)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return dict(zip(listed, pool.map(work, listed)))


def keep_to_one_core() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def mode_flags(mode: str) -> list[str]:
    return [f"-I{ROOT}", f"-DIFC_MODE=IFC_{mode.upper()}"]


def build_client(canflow: str, case: str, mode: str, output: Path, *flags: str) -> None:
    """Fails unless the client is proved, where its mode needs that."""
    cases = ROOT / "bench/cases"
    run(cases / "build.sh", canflow, cases / f"{case.lower()}.c", mode, output, *flags)


def print_table(title: str, heading: Row, rows: Iterable[Row]) -> None:
    """In Markdown, as docs/case-studies.md holds it."""
    def line(cells: Row) -> str:
        return "| " + " | ".join(map(str, cells)) + " |"

    print(f"\n{title}\n", line(heading), "|-" * len(heading) + "|", *map(line, rows), sep="\n",
          flush=True)


def print_target(claim: str, is_met: bool) -> None:
    print(f"target: {claim}: {'met' if is_met else 'MISSED'}")


def write_csv(path: Path, heading: str, rows: Iterable[Row]) -> None:
    unfinished = path.with_suffix(".new")
    with unfinished.open("w", newline="") as file:
        file.write(heading + "\n")
        csv.writer(file, lineterminator="\n").writerows(rows)
    unfinished.replace(path)
