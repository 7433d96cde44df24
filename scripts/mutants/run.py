"""Shows that the unit tests of the trusted core run each of its lines, and notice each mutant.

Usage, from the repository's root: run.py WORK_DIRECTORY LINKER_ARGUMENT...
Each marked row of layers.txt is a group. GROUP in the environment chooses those that have a file
with one of its words in its path.
"""
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from layers import read_table
from mutate import Mutant, Mutator

EXCUSES = "scripts/mutants/excused.tsv"
# Reference data is not on every machine, so the tests that need it do not count.
TEST_FLAGS = ["--jobs=1", "--gtest_filter=-*EveryRow*"]
# The sanitizers are slow, so they see only what the plain build has left.
BUILDS: list[list[str]] = [[], ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]]
SELECTOR = """#include <stdlib.h>
int mutant;
__attribute__((constructor)) static void choose(void) { mutant = atoi(getenv("MUTANT")); }
"""


def build(folder: Path, sources: list[str], flags: list[str]) -> Path:
    """Builds the tests, and runs them once as they are."""
    program = folder / "tests"
    subprocess.run(["gcc", "-std=c11", "-D_GNU_SOURCE", "-w", *flags, "-I.", "-o", str(program),
                    *(path for path in sources if path.endswith(".c")), *sys.argv[2:]], check=True)
    run = subprocess.run([program, *TEST_FLAGS], env={**os.environ, "MUTANT": "0"}, text=True,
                         stdout=subprocess.PIPE)
    if run.returncode:
        sys.exit(f"{run.stdout}error: the tests fail without a mutant; mend them first")
    return program


def count_runs(folder: Path, files: list[str], tests: list[str]) -> dict[tuple[str, int], int]:
    """How often each line of code is run."""
    folder.mkdir(parents=True)
    build(folder, files + tests, ["--coverage", "-fkeep-inline-functions"])
    reports = subprocess.check_output(["gcov", "--json-format", "--stdout", *folder.glob("*.gcno")])
    runs: dict[tuple[str, int], int] = {}
    for report in reports.splitlines():
        for file in json.loads(report)["files"]:
            path = os.path.normpath(file["file"])
            for line in file["lines"] if path in files else []:
                place = (path, line["line_number"])
                runs[place] = runs.get(place, 0) + line["count"]
    if not runs:
        sys.exit(f"error: gcov reports no line of {files[0]}; use the gcov that came with gcc")
    return runs


def is_killed(program: Path, number: int) -> bool:
    """Stops at the first failed test. A mutant that loops is ended by its processor time."""
    environment = {**os.environ, "MUTANT": str(number), "TMPDIR": str(program.parent.resolve()),
                   "ASAN_OPTIONS": "symbolize=0"}
    with subprocess.Popen(["prlimit", "--cpu=1", "--core=0", program, *TEST_FLAGS], env=environment,
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        return any(line.startswith(b"[  FAILED  ]") for line in run.stdout or [])


def try_mutants(folder: Path, files: list[str], tests: list[str]) -> tuple[int, list[Mutant]]:
    """The number of mutants, and the survivors. One that does not compile stops the script."""
    mutants: list[Mutant] = []
    for path in files:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(Mutator(path, Path(path).read_text(), mutants).mutated())
    (folder / "selector.c").write_text(SELECTOR)
    sources = [str(folder / path) for path in [*files, "selector.c"]] + tests
    alive = list(range(1, len(mutants) + 1))
    for flags in BUILDS:
        if not alive:
            break
        program = build(folder, sources, [f"-I{folder}", *flags])
        if is_killed(program, 0):
            sys.exit(f"error: {program} fails within the mutants' limits; make its tests quicker")
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            killed = list(pool.map(is_killed, [program] * len(alive), alive))
        alive = [number for number, is_dead in zip(alive, killed) if not is_dead]
    return len(mutants), [mutants[number - 1] for number in alive]


def check_group(folder: Path, files: list[str], tests: list[str], excuses: list[list[str]]) -> bool:
    """Each excuse is a file, a function and a change, and serves for one survivor."""
    shutil.rmtree(folder, ignore_errors=True)
    runs = count_runs(folder / "lines", files, tests)
    missed = sorted(place for place, count in runs.items() if not count)
    faults = [f"{path}:{line}: error: no test runs this line" for path, line in missed]
    total, survivors = try_mutants(folder / "mutants", files, tests)
    unused = list(excuses)
    for mutant in survivors:
        if (key := [mutant.path, mutant.function, mutant.change]) in unused:
            unused.remove(key)
        else:
            faults.append(f"{mutant.path}:{mutant.line}: error: no test notices, in "
                          f"{mutant.function}, {mutant.change}")
    faults += [f"{EXCUSES}: error: no survivor is '{change}' in {function}; remove its row"
               for _, function, change in unused]
    for fault in faults:
        print(fault, file=sys.stderr)
    print(f"{folder.name}: {len(runs) - len(missed)} of {len(runs)} lines run; "
          f"{total - len(survivors)} of {total} mutants killed, "
          f"{len(excuses) - len(unused)} excused", flush=True)
    return not faults


def main() -> int:
    excuses = [line.split("\t")[:3] for line in Path(EXCUSES).read_text().splitlines()[1:]]
    passed = True
    words = os.environ.get("GROUP", "").split() or [""]
    groups = [group for group in read_table()[1]
              if any(word in path for word in words for path in group.files)]
    if not groups:
        sys.exit("error: GROUP names no file that layers.txt marks")
    for files, tests in groups:
        name = str(Path(files[0]).with_suffix("")).replace("/", "-")
        passed &= check_group(Path(sys.argv[1]) / name, files, tests,
                              [excuse for excuse in excuses if excuse[0] in files])
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
