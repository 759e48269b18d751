"""Fails on an include that points up, or sideways, in the layers of docs/internals/architecture.md.

usage: check_layers.py [ROOT]

The drawing on that page is the one list of layers, so it cannot drift from the code.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

INCLUDE = re.compile(r'#\s*include\s*(?:"([^"]+)"|<((?:shmtree|engine|libshm|tools)/[^>]+)>)')
FOLDER = re.compile(r"\b(?:engine/\w+|libshm|tools)/")


def read_layers(page: Path) -> dict[str, int]:
    """The number of each folder's layer, from the lines that start with one."""
    drawing = page.read_text(encoding="utf-8").split("```")[1]
    return {folder: int(line.split()[0])
            for line in drawing.splitlines() if re.match(r"\s*\d+ ", line)
            for folder in FOLDER.findall(line)}


def folder_of(path: str) -> str:
    match = FOLDER.match(re.sub("^shmtree/", "engine/include/", path))
    return match.group() if match and ".." not in path else path


def faults_in(root: Path, source: Path, layers: dict[str, int]) -> Iterator[str]:
    name = source.relative_to(root).as_posix()
    own = folder_of(name)
    if own not in layers:
        yield f"{name}: {own} has no layer in docs/internals/architecture.md"
        return
    for number, line in enumerate(source.read_text(encoding="utf-8").splitlines(), 1):
        if match := INCLUDE.match(line):
            other = folder_of(match[1] or match[2])
            if other != own and layers.get(other, sys.maxsize) >= layers[own]:
                yield f"{name}:{number}: {own} may include only the layers below it, not {other}"


def main(root: Path) -> int:
    layers = read_layers(root / "docs/internals/architecture.md")
    faults = [fault
              for top in ("libshm", "engine")  # Nothing is above tools/.
              for source in sorted((root / top).rglob("*"))
              if source.suffix in (".c", ".h", ".cpp", ".hpp")
              for fault in faults_in(root, source, layers)]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2]))
