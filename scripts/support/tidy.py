"""Runs clang-tidy on sources, several to a run.

usage: tidy.py BUILD_DIRECTORY SOURCE...

Most of a run goes on the system's headers, so neighbouring sources with the same flags are checked
as one file. Private names that two of them define are numbered apart. Sources that still fail are
checked again without the rest, so a finding in a source is reported only from a run of its own.
"""

import bisect
import collections
import concurrent.futures
import functools
import itertools
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BATCH_SIZE = 32

Flags = tuple[str, ...]


def sources_in(compiled: Path) -> list[Path]:
    """The file itself, or those that Meson has joined in it."""
    if "-unity" not in compiled.name:
        return [compiled]
    return [Path(name) for name in re.findall(r"#include\s*<(.*)>", compiled.read_text())]


def flags_from_meson(build: Path) -> dict[Path, Flags]:
    """A source that is compiled several times is checked once."""
    found: dict[Path, Flags] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        flags = tuple(word for word in words if word.startswith(("-I", "-D", "-isystem", "-std")))
        for source in sources_in(build / entry["file"]):
            found.setdefault(source.resolve(), flags)
    return found


@functools.cache
def windows_flags() -> Flags:
    library = subprocess.run(["x86_64-w64-mingw32-g++-posix", "-print-file-name=include/c++"],
                             check=True, capture_output=True, text=True).stdout.strip()
    return ("--target=x86_64-w64-mingw32", "-nostdinc++", f"-isystem{library}",
            f"-isystem{library}/x86_64-w64-mingw32", "-idirafter/usr/include")


def flags_outside_the_build(source: Path) -> Flags:
    standard = "-std=gnu11" if source.suffix == ".c" else "-std=c++20"
    common = (standard, f"-I{ROOT}", f"-I{ROOT}/engine/include", '-DSHMTREE_VERSION="lint"')
    return common + (windows_flags() if source.parent.name == "win32" else ())


def tidy(build: Path, source: Path, flags: Flags) -> str:
    """The findings, or nothing."""
    result = subprocess.run(["clang-tidy-14", "--quiet", str(source), "--", *flags], cwd=build,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return f"{result.stdout}clang-tidy failed\n" if result.returncode != 0 else ""


def tidy_joined(build: Path, sources: list[Path], flags: Flags,
                clashes: set[str]) -> tuple[str, set[Path]]:
    """The findings, and the sources that they are in. Each source gets its own `clashes`."""
    texts = [source.read_text(encoding="utf-8") for source in sources]
    for name in clashes:
        texts = [re.sub(rf"(?<![\w./>:]){name}\b", f"{name}_{number}", text)
                 for number, text in enumerate(texts)]
    # Joined and not included, because the analyzer and some checks look only at the main file.
    with tempfile.NamedTemporaryFile(dir=build, suffix=sources[0].suffix) as joined:
        joined.write("".join(texts).encode())
        joined.flush()
        findings = tidy(build, Path(joined.name),
                        (*flags, "-ferror-limit=0", f"-iquote{sources[0].parent}"))
    last_lines = list(itertools.accumulate(text.count("\n") for text in texts))
    lines = re.findall(rf"^{re.escape(joined.name)}:(\d+):\d+: error", findings, re.M)
    return findings, {sources[bisect.bisect_left(last_lines[:-1], int(line))] for line in lines}


def tidy_batch(build: Path, sources: list[Path], flags: Flags) -> str:
    if len(sources) == 1:
        return tidy(build, sources[0], flags)
    findings, suspects = tidy_joined(build, sources, flags, set())
    if clashes := set(re.findall(r"error: redefinition of '(\w+)'", findings)):
        findings, suspects = tidy_joined(build, sources, flags, clashes)
    if not suspects and "clang-diagnostic-error" not in findings:
        return findings  # None, or all in headers.
    if len(suspects) in (0, len(sources)):
        suspects = set(sources[::2])
    return "".join(tidy_batch(build, sorted(part), flags)
                   for part in (suspects, set(sources) - suspects))


def main(build: Path, sources: list[Path]) -> int:
    known = flags_from_meson(build)
    groups = collections.defaultdict(list)
    for source in sources:
        groups[source.parent, known.get(source) or flags_outside_the_build(source)].append(source)
    batches = [(group[start:start + BATCH_SIZE], flags)
               for (_, flags), group in groups.items()
               for start in range(0, len(group), BATCH_SIZE)]
    batches.sort(key=lambda batch: -len(batch[0]))  # So that no core ends on a long one, alone.
    with concurrent.futures.ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        findings = "".join(pool.map(lambda batch: tidy_batch(build, *batch), batches))
    print(findings, end="")
    return 1 if findings else 0


if __name__ == "__main__":
    directory, *files = (Path(argument).resolve() for argument in sys.argv[1:])
    sys.exit(main(directory, files))
