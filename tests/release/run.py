"""Runs each test_*.py here, or the tests whose names have one of the words given.

It prints a line for each test, which starts with "ok" or "FAILED".
"""

import sys
import textwrap
import time
import unittest

from peers import SEED
from releases import HERE


class Lines(unittest.TestResult):
    passed = 0

    def startTest(self, test):
        super().startTest(test)
        self.show_faults()  # Of a class whose tests could not be set up.
        self.started = time.monotonic()

    def stopTest(self, test):
        super().stopTest(test)
        title = test.id().rpartition(".")[2].removeprefix("test_").replace("_", " ")
        if self.show_faults():
            print(f"FAILED  {title}", flush=True)
        else:
            self.passed += 1
            print(f"ok      {title} ({time.monotonic() - self.started:.0f} s)", flush=True)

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
    if 0 < result.passed == suite.countTestCases():
        return 0
    return f"{result.passed} of {suite.countTestCases()} tests passed"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
