"""Checks the Promela models with spin. See docs/internals/model.md."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cases import SOUND, Case, read_cases

HERE = Path(__file__).resolve().parent
MODELS = ("tree", "latch", "commit", "view")
SKIPPED = 77  # what Meson takes for a skipped test
MEMORY_LIMIT_MIB = 6000

# Partial order reduction finds nothing to reduce: every step touches shared state.
COMPILE_FLAGS = f"-w -DNOREDUCE -DNOFAIR -DCOLLAPSE -DMEMLIM={MEMORY_LIMIT_MIB}".split()

# Spin prints only the text of a failed assertion. These are the words in it that tell its kind.
OUTCOMES = {
    "invalid end state": "deadlock",
    "accept stutter": "deadlock",  # the same, in a search for cycles
    "acceptance cycle": "livelock",
    "node[(24-1)].in_use": "endless growth",
    ".in_use": "freed page used",
    "present": "wrong answer",
    "level>": "level gone",
    "last_returned": "key repeated",
    "(slot<node[page].count)": "parent disagrees",
    "node[parent]": "parent disagrees",
    "count>0": "empty node stays",
    "nodes_reached": "page leaks",
    "writers": "exclusion broken",
    "torn": "torn page seen",
    "sharers>0": "share lost",
    "serializable": "not serializable",
    "real_change": "false conflict",
    "all_or_nothing": "commit broken",
    "left_held": "leaf left held",
    "owner==me": "lock lost",
    "of_its_instant": "wrong instant",
    "copy_is_missing": "no copy",
    "page_is_spare": "wrong page freed",
    "all_pages_found": "page leaks",
}


def compile_verifier(model: str, folder: Path, full: bool) -> None:
    subprocess.run(["spin", "-a", HERE / model / "model.pml"], cwd=folder, check=True)
    level = "-O2" if full else "-O1"
    subprocess.run(["cc", level, *COMPILE_FLAGS, "-o", "pan", "pan.c"], cwd=folder, check=True)


def run_verifier(case: Case, folder: Path, *flags: str) -> str:
    environment = dict(os.environ, MODEL_CASE=" ".join(map(str, case.numbers)))
    return subprocess.run(
        [folder / "pan", *flags], cwd=folder, env=environment, capture_output=True, text=True
    ).stdout


def find_outcome(output: str) -> str:
    """Names the verifier's first error as cases.ini does, or else gives it verbatim."""
    error = re.search(r"^pan:1: (.*) \(at depth", output, re.MULTILINE)
    if not error:
        return SOUND
    return next((name for sign, name in OUTCOMES.items() if sign in error[1]), error[1])


def find_complaint(case: Case, output: str) -> str:
    """Says how the outcome differs from what the case expects, or nothing."""
    outcome = find_outcome(output)
    if outcome != case.outcome:
        return f"expected '{case.outcome}', found '{outcome}'"
    finished = "errors: 0" in output and not re.search("not completed|depth too small", output)
    if outcome == SOUND and not finished:
        return f"the search did not finish:\n{output}"
    missed = case.reaches - set(re.findall(r"^reached (\w+)", output, re.MULTILINE))
    return f"never reached {', '.join(sorted(missed))}" if missed else ""


def check_case(case: Case, folder: Path, verbose: bool) -> bool:
    started = time.monotonic()
    cycles = ["-a"] if case.outcome in (SOUND, "livelock") else []
    output = run_verifier(case, folder, *cycles, "-n", "-w26" if case.full_only else "-w22")
    complaint = find_complaint(case, output)
    stored = re.search(r"([\d.e+]+) states, stored", output)
    states = int(float(stored[1])) if stored else 0
    verdict = "FAIL" if complaint else "ok"
    print(f"{verdict:4} {states:>11,} states {time.monotonic() - started:6.1f} s  ", end="")
    print(f"{case.name}: {find_outcome(output)}")
    if complaint:
        print(f"     {complaint}")
    if verbose:
        print(output)
        if find_outcome(output) != SOUND:
            print(run_verifier(case, folder, "-n", "-S", "-r", "model.pml.trail"))
    sys.stdout.flush()
    return not complaint


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/checks/models", description=__doc__)
    parser.add_argument("--full", action="store_true", help="add the large cases")
    parser.add_argument("--verbose", action="store_true", help="show spin's report and trail")
    parser.add_argument("words", nargs="?", default="", help="only cases whose name has these")
    arguments = parser.parse_args()
    if not shutil.which("spin"):
        print("spin is missing; install it (apt-get install spin)", file=sys.stderr)
        return SKIPPED
    results = []
    for model in MODELS:
        cases = [
            case
            for case in read_cases(HERE / model)
            if arguments.words in case.name and (arguments.full or not case.full_only)
        ]
        if cases:
            with tempfile.TemporaryDirectory() as folder:
                compile_verifier(model, Path(folder), arguments.full)
                results += [check_case(case, Path(folder), arguments.verbose) for case in cases]
    if not results:
        parser.error(f"no case has '{arguments.words}' in its name; the large ones need --full")
    print(f"{sum(results)} of {len(results)} cases as expected")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
