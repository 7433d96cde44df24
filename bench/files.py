"""Times the MF4 and ARXML readers against asammdf and canmatrix, on files that it makes up.

Usage: files.py CANFLOW [PYTHON], where that Python has asammdf.
"""
import random
import struct
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path

from measuring import print_table, print_target, run

FRAMES = 1_000_000
ARXML_BYTES = 50_000_000
PEER_LIMIT_S = 30  # canmatrix would go on for minutes
RECORD = struct.Struct("<dIBBQ")  # time, identifier, bus, length, and the bytes or their offset

# Each prints the frames or signals that it read, and its CPU time without that of its imports.
ASAMMDF = """
import sys, time, asammdf
start = time.process_time()
file = asammdf.MDF(sys.argv[1])
names = "ID", "BusChannel", "DataLength", "DataBytes"
fields = [file.get("CAN_DataFrame." + name) for name in names]
print(len(fields[-1]), time.process_time() - start)
"""
CANMATRIX = f"""
import os, signal, sys, time, canmatrix.formats
signal.signal(signal.SIGPROF, lambda *_: (print(sys.argv[2], "inf", flush=True), os._exit(0)))
signal.setitimer(signal.ITIMER_PROF, {PEER_LIMIT_S})
start = time.process_time()
buses = canmatrix.formats.loadp(sys.argv[1]).values()
print(sum(len(f.signals) for bus in buses for f in bus.frames), time.process_time() - start)
"""


class Mdf:
    def __init__(self, finalized: bool) -> None:
        self.bytes = bytearray(b"MDF     " if finalized else b"UnFinMF ")
        self.bytes += struct.pack("<8s8s4xH30xH2x", b"4.11    ", b"bench   ", 411,
                                  0 if finalized else 0x25)
        self.header = self.block(b"HD", [0] * 6, bytes(32))

    def block(self, kind: bytes, links: list[int], data: bytes) -> int:
        self.bytes += bytes(-len(self.bytes) % 8)
        address = len(self.bytes)
        self.bytes += struct.pack(f"<2s2s4xQQ{len(links)}Q", b"##", kind,
                                  24 + 8 * len(links) + len(data), len(links), *links) + data
        return address

    def link(self, block: int, index: int, target: int) -> None:
        struct.pack_into("<Q", self.bytes, block + 24 + 8 * index, target)

    def channel(self, name: str, start: int, size: int, *, kind: int = 0, data_type: int = 0,
                following: int = 0, members: int = 0, data: int = 0) -> int:
        text = self.block(b"TX", [], name.encode().ljust(32, b"\0"))
        return self.block(b"CN", [following, members, text, 0, 0, data, 0, 0], struct.pack(
            "<BBBxII60x", kind, kind == 2, data_type, start, 8 * size))

    def describe_frames(self, count: int, values: int) -> int:
        """Returns the data group. `values` is a group that holds the frames' bytes, or 0."""
        member = self.channel("CAN_DataFrame.DataBytes", 14, 8, kind=values > 0, data_type=10,
                              data=values)
        for name, start, size in ("DataLength", 13, 1), ("BusChannel", 12, 1), ("ID", 8, 4):
            member = self.channel(f"CAN_DataFrame.{name}", start, size, following=member)
        frame = self.channel("CAN_DataFrame", 8, 14, data_type=10, members=member)
        time = self.channel("Timestamp", 0, 8, kind=2, data_type=4, following=frame)
        group = self.block(b"CG", [values, time, 0, 0, 0, 0],
                           struct.pack("<QQHH4xI4x", 1, count, 0, ord("."), RECORD.size))
        data_group = self.block(b"DG", [0, group, 0, 0], struct.pack("<B7x", values > 0))
        self.link(self.header, 0, data_group)
        return data_group


def make_record(number: int, payload: int) -> bytes:
    return RECORD.pack(number / 4000, 0x100 + number % 97, 1, 8, payload)


def make_records(count: int) -> bytes:
    return b"".join(make_record(i, random.getrandbits(24)) for i in range(count))


def as_a_logger(count: int) -> bytearray:
    file = Mdf(finalized=False)
    group = file.describe_frames(0, file.block(b"CG", [0] * 6, struct.pack("<QQH14x", 2, 0, 1)))
    file.link(group, 2, file.block(b"DT", [], b""))
    for i in range(count):
        file.bytes += b"\1" + make_record(i, 12 * i)
        file.bytes += struct.pack("<BIQ", 2, 8, random.getrandbits(24))
    return file.bytes


def as_sorted(count: int) -> bytearray:
    file = Mdf(finalized=True)
    file.link(file.describe_frames(count, 0), 2, file.block(b"DT", [], make_records(count)))
    return file.bytes


def as_packed(count: int) -> bytearray:
    file = Mdf(finalized=True)
    records, size, blocks = make_records(count), 50_000 * RECORD.size, []
    for start in range(0, len(records), size):
        part = records[start:start + size]
        packed = zlib.compress(b"".join(part[i::RECORD.size] for i in range(RECORD.size)), 1)
        blocks.append(file.block(b"DZ", [], struct.pack(
            "<2sBxIQQ", b"DT", 1, RECORD.size, len(part), len(packed)) + packed))
    listed = file.block(b"DL", [0, *blocks], struct.pack("<B3xIQ", 1, len(blocks), size))
    file.link(file.describe_frames(count, 0), 2, listed)
    return file.bytes


def tag(name: str, *content: object) -> str:
    inner = "".join(map(str, content))
    return f"<{name}>{inner}</{name.split()[0]}>\n"


def named(kind: str, name: str, *content: object) -> str:
    return tag(kind, tag("SHORT-NAME", name), *content)


def reference(name: str, kind: str, target: str) -> str:
    return tag(f'{name}-REF DEST="{kind}"', f"/P/{target}")


def describe_signal(name: str) -> str:
    line = tag("COMPU-RATIONAL-COEFFS", tag("COMPU-NUMERATOR", tag("V", -40), tag("V", 0.5)),
               tag("COMPU-DENOMINATOR", tag("V", 1)))
    scale = tag("COMPU-SCALE", tag("LOWER-LIMIT", 0), tag("UPPER-LIMIT", 255), line)
    properties = tag("SW-DATA-DEF-PROPS-VARIANTS", tag(
        "SW-DATA-DEF-PROPS-CONDITIONAL", reference("COMPU-METHOD", "COMPU-METHOD", f"C{name}")))
    return (named("I-SIGNAL", name, tag("LENGTH", 8),
                  tag("NETWORK-REPRESENTATION-PROPS", properties),
                  reference("SYSTEM-SIGNAL", "SYSTEM-SIGNAL", f"Y{name}"))
            + named("SYSTEM-SIGNAL", f"Y{name}", tag("PHYSICAL-PROPS", properties))
            + named("COMPU-METHOD", f"C{name}", tag("CATEGORY", "LINEAR"),
                    tag("COMPU-INTERNAL-TO-PHYS", tag("COMPU-SCALES", scale))))


def describe_frame(number: int) -> str:
    order = tag("PACKING-BYTE-ORDER", "MOST-SIGNIFICANT-BYTE-LAST")
    names = [f"S{number}_{i}" for i in range(8)]
    mappings = (named("I-SIGNAL-TO-I-PDU-MAPPING", name, reference("I-SIGNAL", "I-SIGNAL", name),
                      order, tag("START-POSITION", 8 * i)) for i, name in enumerate(names))
    whole = named("PDU-TO-FRAME-MAPPING", "Whole", order,
                  reference("PDU", "I-SIGNAL-I-PDU", f"P{number}"), tag("START-POSITION", 0))
    return (named("CAN-FRAME", f"F{number}", tag("FRAME-LENGTH", 8),
                  tag("PDU-TO-FRAME-MAPPINGS", whole))
            + named("I-SIGNAL-I-PDU", f"P{number}", tag("LENGTH", 8),
                    tag("I-SIGNAL-TO-PDU-MAPPINGS", *mappings))
            + "".join(map(describe_signal, names)))


def make_arxml(count: int) -> str:
    triggerings = (named("CAN-FRAME-TRIGGERING", f"T{i}", reference("FRAME", "CAN-FRAME", f"F{i}"),
                         tag("CAN-ADDRESSING-MODE", "EXTENDED"), tag("IDENTIFIER", i))
                   for i in range(count))
    channel = named("CAN-PHYSICAL-CHANNEL", "Wire", tag("FRAME-TRIGGERINGS", *triggerings))
    cluster = named("CAN-CLUSTER", "Bus", tag("CAN-CLUSTER-VARIANTS", tag(
        "CAN-CLUSTER-CONDITIONAL", tag("BAUDRATE", 500000), tag("PHYSICAL-CHANNELS", channel))))
    elements = tag("ELEMENTS", cluster, *map(describe_frame, range(count)))
    return tag('AUTOSAR xmlns="http://autosar.org/schema/r4.0"',
               tag("AR-PACKAGES", named("AR-PACKAGE", "P", elements)))


def measure(canflow: str, command: str, path: Path) -> tuple[int, float, float]:
    """The lines that it prints, and the least CPU seconds and peak MB of three runs."""
    usage = path.with_suffix(".usage")
    results = []
    for _ in range(3):
        lines = run("sh", "-c", '/usr/bin/time -o "$0" -f "%U %S %M" "$@" | wc -l', usage,
                    canflow, command, path)
        user, system, kilobytes = map(float, usage.read_text().split())
        results.append((int(lines), max(user + system, 0.01), kilobytes / 1000))
    return min(results)


def time_peer(python: str, script: str, path: Path, expected: int) -> float:
    count, seconds = run(python, "-c", script, path, expected).split()[-2:]
    if int(count) != expected:
        sys.exit(f"error: the peer read {count} of {expected}")
    return float(seconds)


def bench_mf4(canflow: str, python: str, folder: Path) -> None:
    layouts: dict[str, Callable[[int], bytearray]] = {
        "unfinalized, unsorted": as_a_logger, "sorted": as_sorted, "sorted, packed": as_packed}
    path, rows, ratios, growths = folder / "log.mf4", [], {}, []
    for name, make in layouts.items():
        path.write_bytes(make(FRAMES // 10))
        small_mb = measure(canflow, "convert", path)[2]
        path.write_bytes(make(FRAMES))
        frames, seconds, peak_mb = measure(canflow, "convert", path)
        if frames != FRAMES:
            sys.exit(f"error: canflow read {frames} of {FRAMES} frames")
        growths.append(peak_mb / small_mb)
        row = [name, f"{seconds:.2f} s", f"{small_mb:.1f} MB", f"{peak_mb:.1f} MB", "-", "-"]
        if python:
            peer = time_peer(python, ASAMMDF, path, FRAMES)
            ratios[name] = peer / seconds
            row[-2:] = f"{peer:.2f} s", f"{ratios[name]:.1f}"
        rows.append(row)
    print_table(f"MF4, {FRAMES:,} frames", ["Layout", "canflow convert", "Memory at a tenth",
                                            "Memory", "asammdf, to arrays", "Ratio"], rows)
    print_target("the same memory at ten times the size", max(growths) < 1.25)
    for name, ratio in ratios.items():
        print_target(f"5 times asammdf's speed, {name}", ratio >= 5)
    if not python:
        print("asammdf is skipped, as ASAMMDF_PYTHON names no Python that has it")


def bench_arxml(canflow: str, folder: Path) -> None:
    path, count = folder / "system.arxml", ARXML_BYTES // len(describe_frame(1000))
    path.write_text(make_arxml(count))
    lines, seconds, peak_mb = measure(canflow, "dbc", path)
    if lines != 9 * count + 1:
        sys.exit(f"error: canflow printed {lines} lines for {count} frames")
    peer = time_peer(sys.executable, CANMATRIX, path, 8 * count)
    over, peer = ("over ", PEER_LIMIT_S) if peer > PEER_LIMIT_S else ("", peer)
    print_table(f"ARXML, {path.stat().st_size / 1e6:.0f} MB, {8 * count:,} signals",
                ["canflow dbc", "Memory", "canmatrix", "Ratio"],
                [[f"{seconds:.2f} s", f"{peak_mb:.0f} MB", f"{over}{peer:.0f} s",
                  f"{over}{peer / seconds:.0f}"]])
    print_target("10 times canmatrix's speed", peer >= 10 * seconds)


def main() -> None:
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder:
        bench_mf4(sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "", Path(folder))
        bench_arxml(sys.argv[1], Path(folder))


if __name__ == "__main__":
    main()
