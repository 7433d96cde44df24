"""Usage: flow_rules.py BUILD. Breaks each rule in flow_rules.tsv in turn; some test must then fail.

All are built into one prover, in a copy of the sources, and MUTANT=N chooses one."""
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

TABLE = Path(__file__).with_suffix(".tsv")
# The cheapest first.
FILTERS = ["Flows.EachRule*", "FlowRules.*", "FlowGuards.*"]
CHOOSER = '#include <stdlib.h>\n#define MUTANT(n) (atoi(getenv("MUTANT")) == (n))\n'


def loosely(text: str) -> str:
    return r"\s*".join(map(re.escape, text.split()))


def mutate(text: str, rows: dict[int, list[str]]) -> str:
    choices: dict[tuple[int, int], str] = {}
    for number, (_, before, old, new) in rows.items():
        found = list(re.finditer(rf"{loosely(before)}\s*({loosely(old)})", text))
        if len(found) != 1:
            sys.exit(f"{TABLE}:{number}: error: this fits {len(found)} places; mend the row")
        span = found[0].span(1)
        choices[span] = f"(MUTANT({number}) ? ({new}) : ({choices.get(span, old)}))"
    for (start, end), choice in sorted(choices.items(), reverse=True):
        text = text[:start] + choice + text[end:]
    return CHOOSER + text


def build_mutants(build: Path, rows: dict[int, list[str]]) -> Path:
    tree = build / "flow-rules"
    shutil.rmtree(tree, ignore_errors=True)
    for folder in ("base", "ecus", "ifc", "mk", "scripts", "verify"):
        shutil.copytree(folder, tree / folder)
    shutil.copy("Makefile", tree)
    for name in {row[0] for row in rows.values()}:
        path = tree / "verify/flow" / name
        path.write_text(mutate(path.read_text(), {n: r for n, r in rows.items() if r[0] == name}))
    subprocess.run(["make", "-sC", tree, "BUILD=build", "WERROR=", "build/canflow-prove"],
                   check=True)
    for program in ("canflow", "canflow-tests"):
        shutil.copy(build / program, tree / "build")
    return tree / "build"


def passes(folder: Path, mutant: int) -> bool:
    os.utime(folder / "canflow-prove", (mutant, mutant))  # so that no proof comes from the cache
    return all(subprocess.run([folder / "canflow-tests", f"--gtest_filter={tests}"],
                              env={**os.environ, "MUTANT": str(mutant)},
                              capture_output=True).returncode == 0 for tests in FILTERS)


def main() -> int:
    lines = enumerate(TABLE.read_text().splitlines(), 1)
    rows = {number: line.split("\t") for number, line in lines if not line.startswith("#")}
    folder = build_mutants(Path(sys.argv[1]), rows)
    if not passes(folder, 0):
        sys.exit("error: the tests fail with no rule broken; mend those first")
    survivors = [number for number in rows if passes(folder, number)]
    for number in survivors:
        print(f"{TABLE}:{number}: error: no test fails when this rule is broken; add one")
    print(f"flow rules: {len(rows) - len(survivors)} of {len(rows)} broken ones fail a test")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main())
