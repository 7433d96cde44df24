"""Sizes the library and the case studies for Cortex-M4, and counts their instructions in QEMU.

Usage: cortex_m4.py CANFLOW FOLDER. FOLDER gets the images, and cortex-m4.csv for `make plots`.
"""
import itertools
import sys
from pathlib import Path
from typing import NamedTuple

from measuring import (CASES, CLANG, HARNESS, MODES, ROOT, build_client, in_parallel, mode_flags,
                       print_table, print_target, run, write_csv)

GCC = "arm-none-eabi-gcc"
FLAGS = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft", "-ffreestanding", "-fshort-enums")
CLANG_FLAGS = ("--target=thumbv7em-none-eabi", "-fomit-frame-pointer", *FLAGS)
MOST_FLASH_BYTES = 1024


class Cost(NamedTuple):
    flash: int
    ram: int
    stack: int
    instructions: float


def sizes(*objects: Path) -> tuple[int, int]:
    """Flash and RAM, without the unwinding tables, which the link drops."""
    flash = ram = 0
    for line in run("arm-none-eabi-size", "-A", *objects).splitlines():
        if line.startswith((".text", ".rodata", ".data")):
            flash += int(line.split()[1])
        if line.startswith((".data", ".bss")):
            ram += int(line.split()[1])
    return flash, ram


def measure(canflow: str, folder: Path, case: str, compiler: str, mode: str) -> Cost:
    image = folder / f"m4-{case.lower()}-{compiler}-{mode}.elf"
    client = image.with_suffix(".o")
    if compiler == "clang":
        build_client(canflow, case, mode, client, "-O2", *CLANG_FLAGS)
    else:
        run(GCC, "-O2", *FLAGS, *mode_flags(mode), "-c", ROOT / f"bench/cases/{case.lower()}.c",
            "-o", client)
    run(GCC, "-O2", *FLAGS, *mode_flags(mode), "-nostdlib", "-T", HARNESS / "cortex_m4.ld",
        HARNESS / "cortex_m4.c", HARNESS / f"{case.lower()}_workload.c", client, "-o", image)
    output = run("timeout", 60, "qemu-system-arm", "-machine", "mps2-an386", "-nodefaults",
                 "-display", "none", "-icount", "shift=0", "-chardev", "stdio,id=out",
                 "-semihosting-config", "enable=on,chardev=out", "-kernel", image)
    operations, instructions, stack, held = map(int, output.split())
    flash, ram = sizes(client)
    return Cost(flash, ram + held, stack, instructions / operations)


def size_library(folder: Path) -> None:
    rows, is_met = [], True
    for compiler, level in itertools.product(("gcc", "clang"), ("-O0", "-Os", "-O2")):
        command = [GCC, *FLAGS] if compiler == "gcc" else [CLANG, *CLANG_FLAGS]
        objects = []
        for source, bits in ((HARNESS / "operations.c", 32), (HARNESS / "operations.c", 64),
                             (ROOT / "ifc/lattice.c", 64)):
            objects.append(folder / f"m4-{source.stem}-{compiler}{level}-{bits}.o")
            run(*command, level, *mode_flags("dynamic"), f"-DIFC_LABEL_BITS={bits}", "-c", source,
                "-o", objects[-1])
        needs = {name for each in objects[:2]
                 for name in run("arm-none-eabi-nm", "-uj", each).split() if "unwind" not in name}
        flash = [sizes(each)[0] for each in objects]
        rows.append([compiler, level, *flash, ", ".join(sorted(needs)) or "nothing"])
        is_met &= not needs and (level == "-O0" or max(flash[:2]) < MOST_FLASH_BYTES)
    print_table("Flash in bytes for every operation of dynamic",
                ["Compiler", "Flag", "32-bit labels", "64-bit labels", "`lattice.c`",
                 "The operations link to"], rows)
    print()
    print_target("the optimised library is under 1 KiB, and needs no C library", is_met)


def main(canflow: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    size_library(folder)
    builds = [("clang", mode) for mode in MODES] + [("gcc", mode) for mode in MODES[:2]]
    costs = in_parallel(lambda key: measure(canflow, folder, *key),
                        [(case, *build) for case in CASES for build in builds])
    print_table("The case studies on Cortex-M4, at -O2",
                ["Case", "Compiler", "Mode", "Flash (bytes)", "RAM (bytes)", "Stack (bytes)",
                 "Instructions per operation"],
                [[*key, *cost[:3], f"{cost.instructions:.1f}"] for key, cost in costs.items()])
    write_csv(folder / "cortex-m4.csv", "case,compiler,mode,flash,ram,stack,instructions",
              [[*key, *cost] for key, cost in costs.items()])


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
