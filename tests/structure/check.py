#!/usr/bin/env python3
"""Checks the rules of THE TREE in dgram-architecture(7), from real symbols and #include lines.

Usage: check.py [ROOT]. Prints each broken rule, and exits 1 if there is any.
"""
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

# The folders of each part, lowest first. A folder may use only itself and those before it.
PARTS = {
    "broker": [
        "util", "protocol", "util/program", "util/process", "broker/core", "broker/messaging",
        "broker/topics", "broker/sites", "broker/rendezvous", "broker/inspect", "broker/engine",
        "broker/journal", "broker/io", "broker",
    ],
    "libdgram": [
        "util", "protocol", "protocol/services", "libdgram/outbox", "libdgram/conn",
        "libdgram/bus/messaging", "libdgram/bus/topics", "libdgram/bus/rendezvous",
        "libdgram/bus/inspect", "libdgram/bus/sites", "libdgram", "libdgram/services",
    ],
    "libdgram-cap": [
        "util", "protocol", "protocol/services", "libdgram-cap/core", "libdgram-cap/conn",
        "libdgram-cap/files", "libdgram-cap/objects", "libdgram-cap/client",
    ],
}
CYCLE_FILES_MAX = 8
FOLDER_FILES_MAX = 30
# The generator defines these in place of libc's, for itself alone.
STAND_INS = {"getgrnam", "getpwnam"}


@dataclass
class Unit:
    """A compiled source file."""

    path: Path
    defines: set[str]
    needs: set[str]


def sources(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if path.suffix in (".c", ".h"))


def compile_unit(path: Path) -> Unit:
    """Does not optimise, so that no call is inlined or dropped."""
    with tempfile.NamedTemporaryFile(suffix=".o") as output:
        subprocess.run(
            ["cc", "-O0", "-w", "-D_GNU_SOURCE", "-DCHECK_INVARIANTS", '-DSYSCONFDIR=""',
             '-DDGRAM_VERSION=""', "-I.", "-Iinclude", "-c", "-o", output.name, str(path)],
            check=True)
        listing = subprocess.check_output(["nm", "-gP", output.name], text=True)
    symbols = [line.split()[:2] for line in listing.splitlines()]
    return Unit(path, {name for name, kind in symbols if kind != "U"},
                {name for name, kind in symbols if kind == "U"})


def references(units: list[Unit]) -> Iterator[tuple[Path, Path, str]]:
    """Yields the user, the definer and the name of each symbol that crosses between files."""
    definers = {name: unit.path for unit in units for name in unit.defines}
    for unit in units:
        for name in sorted(unit.needs & definers.keys() - STAND_INS):
            yield unit.path, definers[name], name


def inclusions(folders: list[str]) -> Iterator[tuple[Path, Path, str]]:
    for folder in folders:
        for path in sources(Path(folder)):
            for header in re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE):
                yield path, Path(header), "#include"


def check_direction(folders: list[str], units: list[Unit]) -> Iterator[str]:
    for user, used, name in [*references(units), *inclusions(folders)]:
        if str(used.parent) not in folders[:folders.index(str(user.parent)) + 1]:
            yield f"{user} may not use {used} ({name})"


def cycles(units: list[Unit]) -> set[frozenset[Path]]:
    """The largest sets of files in which each reaches all the others."""
    reach: dict[Path, set[Path]] = {unit.path: set() for unit in units}
    for user, used, _ in references(units):
        reach[user].add(used)
    for middle in reach:
        for reached in reach.values():
            if middle in reached:
                reached |= reach[middle]
    return {frozenset(other for other in reach[path] if path in reach[other])
            for path in reach if path in reach[path]}


def check_cycles(units: list[Unit]) -> Iterator[str]:
    for cycle in cycles(units):
        if len(cycle) > CYCLE_FILES_MAX:
            names = " ".join(sorted(map(str, cycle)))
            yield f"a call cycle has {len(cycle)} files, over {CYCLE_FILES_MAX}: {names}"


def check_headers(units: list[Unit]) -> Iterator[str]:
    """Public functions are declared in include/, and all others beside their definitions."""
    for definer, name in sorted({(used, name) for _, used, name in references(units)}):
        header = definer.with_suffix(".h")
        text = header.read_text() if header.exists() else ""
        if not name.startswith("dgram_") and not re.search(rf"\b{name}[(\[;]", text):
            yield f"{header} does not declare {name}"


def check_part(part: str, folders: list[str]) -> Iterator[str]:
    for folder in sorted({path.parent for path in Path(part).rglob("*.[ch]")}):
        if str(folder) not in folders:
            yield f"{folder} has no place in PARTS of {Path(__file__).name}"
    paths = [path for folder in folders for path in sources(Path(folder)) if path.suffix == ".c"]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        units = list(pool.map(compile_unit, paths))
    yield from check_direction(folders, units)
    yield from check_cycles(units)
    yield from check_headers(units)
    print(f"{part}: {len(units)} files; the largest call cycle has "
          f"{max(map(len, cycles(units)), default=0)}")


def check_folder_sizes() -> Iterator[str]:
    for folder in sorted({path.parent for path in Path().rglob("*.[ch]")}):
        count = len(sources(folder))
        if count > FOLDER_FILES_MAX and not str(folder).startswith("build"):
            yield f"{folder} has {count} source files, over {FOLDER_FILES_MAX}"


def main() -> int:
    os.chdir(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2])
    faults = [fault for part, folders in PARTS.items() for fault in check_part(part, folders)]
    faults += check_folder_sizes()
    for fault in dict.fromkeys(faults):
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
