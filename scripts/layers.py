"""Reads layers.txt. Run from the repository's root, it holds every include to that order."""
import re
import sys
from glob import glob
from pathlib import Path
from typing import NamedTuple

TABLE = "layers.txt"


class Trusted(NamedTuple):
    files: list[str]
    tests: list[str]


def expand(patterns: list[str], line: int) -> list[str]:
    for pattern in patterns:
        if not glob(pattern):
            sys.exit(f"{TABLE}:{line}: error: no file is {pattern}; mend the row or remove it")
    return sorted(path for pattern in patterns for path in glob(pattern))


def read_table() -> tuple[list[str], list[Trusted]]:
    folders: list[str] = []
    trusted = []
    for number, line in enumerate(Path(TABLE).read_text().splitlines(), 1):
        if line.startswith(" "):
            names, *tests = line.split()
            files = [f"{folders[-1]}/{name}" for name in names.split(",")]
            trusted.append(Trusted(expand(files, number), expand(tests, number)))
        elif line and not line.startswith("#"):
            folders.append(line)
    return folders, trusted


def folder_of(path: Path, folders: list[str]) -> str | None:
    return next((str(parent) for parent in path.parents if str(parent) in folders), None)


def find_faults(path: Path, folders: list[str]) -> list[str]:
    own = folder_of(path, folders)
    if own is None:
        return [f"{path}: error: its folder has no place in {TABLE}; add it there"]
    faults = []
    for number, line in enumerate(path.read_text().splitlines(), 1):
        match = re.match(r'\s*#\s*include\s*["<](.*?)[">]', line)
        found = [base / match[1] for base in (path.parent, Path())] if match else []
        for header in [header.resolve() for header in found if header.is_file()][:1]:
            header = header.relative_to(Path.cwd())
            other = folder_of(header, folders)
            if other is None or folders.index(other) > folders.index(own):
                faults.append(f"{path}:{number}: error: {own}/ may not include {header}, by "
                              f"{TABLE}; move what both need to a lower folder")
    return faults


def main() -> int:
    folders, _ = read_table()
    roots = {Path(folder).parts[0] for folder in folders}
    sources = sorted(path for root in roots for path in Path(root).rglob("*.[ch]"))
    faults = [fault for path in sources for fault in find_faults(path, folders)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
