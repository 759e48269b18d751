"""Prints how many tests passed and failed, from Meson's testlog.json or from a script's output."""

import json
import pathlib
import re
import sys


def meson_test_counts(test: dict[str, str]) -> tuple[int, int]:
    """A program that reports its test cases counts as those, and any other as one test."""
    if test["result"] == "SKIP":
        return 0, 0
    failed = int(test["result"] not in ("OK", "EXPECTEDFAIL"))
    output = test.get("stdout", "") + test.get("stderr", "")
    if cases := re.findall(r"test cases: +\d+ \| +(\d+) passed \| +(\d+) failed", output):
        return int(cases[-1][0]), failed and max(int(cases[-1][1]), 1)
    if ran := re.search(r"^Ran (\d+) tests? in .*\s+OK(?: \(skipped=(\d+))?", output, re.M):
        return int(ran[1]) - int(ran[2] or 0), failed
    return 1 - failed, failed


def counts(log: pathlib.Path) -> tuple[int, int]:
    lines = log.read_text(errors="replace").split("\n") if log.exists() else []
    if log.suffix == ".json":
        each = [meson_test_counts(json.loads(line)) for line in lines if line]
    else:
        each = [(line.startswith("ok  "), line.startswith("FAILED  ")) for line in lines]
    return sum(passed for passed, _ in each), sum(failed for _, failed in each)


if __name__ == "__main__":
    print(*counts(pathlib.Path(sys.argv[1])))
