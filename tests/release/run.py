"""Runs each test_*.py here, or the tests whose names have one of the words given.

It prints a line for each test, which starts with "ok" or "FAILED".
"""

import sys
import textwrap
import time
import unittest

from peers import SEED
from releases import HERE, OLD_VERSION


class Lines(unittest.TestResult):
    passed = 0

    def startTest(self, test):
        super().startTest(test)
        self.show_faults()  # Of a class whose tests could not be set up.
        self.started = time.monotonic()

    def stopTest(self, test):
        super().stopTest(test)
        title = test.id().rpartition(".")[2].removeprefix("test_").replace("_", " ")
        seconds = time.monotonic() - self.started
        if self.show_faults():
            print(f"FAILED  {OLD_VERSION}: {title}", flush=True)
        elif test not in dict(self.skipped):
            self.passed += 1
            print(f"ok      {OLD_VERSION}: {title} ({seconds:.0f} s)", flush=True)

    def show_faults(self):
        """Those since the last call. Returns whether there were any."""
        faults, self.errors, self.failures = self.errors + self.failures, [], []
        for part, trace in faults:
            print(textwrap.indent(f"{part}\n{trace}", "    "))
        return bool(faults)


def main(words):
    print(f"SHMTREE_SEED={SEED}", flush=True)
    loader = unittest.TestLoader()
    loader.testNamePatterns = [f"*{word}*" for word in words] or None
    suite = loader.discover(str(HERE))
    result = Lines()
    suite.run(result)
    result.show_faults()
    expected = suite.countTestCases() - len(result.skipped)
    if suite.countTestCases() > 0 and result.passed == expected:
        return 0
    return f"{result.passed} of {expected} tests passed"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
