"""Programs that were written and built for the old release run on the new library and module."""

import os
import re
import sys
import tempfile
import unittest
from pathlib import Path

from releases import NEW, OLD, only, run

EXAMPLES = OLD.source / "docs/examples"
COMPILERS = {".c": ["cc"], ".cpp": ["c++", "-std=c++20"]}
ON_THE_NEW_LIBRARY = os.environ | {
    "LD_LIBRARY_PATH": str(NEW.library.parent),
    "SHMTREE_LIBRARY": str(NEW.library),
    "PYTHONPATH": str(OLD.source / "tools/python"),
}
ON_THE_NEW_MODULE = os.environ | {"PYTHONPATH": str(NEW.build / "tools/python")}

# Its last line requires the library's version to be the module's own.
SAME_VERSION_TEST = "test_the_module_agrees_with_the_c_header_and_the_library"
MISSING_LIBRARY_TEST = "test_a_missing_library_is_an_error_that_gives_the_remedy"
CORRECTED_TESTS = {
    # It requires memoize to ignore the order of **keywords, which a function can see.
    "test_a_result_is_kept_until_it_expires_or_is_cleared",
    # It requires an error for a result that memoize cannot keep, which now gives a warning.
    "test_what_could_give_a_wrong_result_is_refused_with_the_remedy",
}


class OldPrograms(unittest.TestCase):
    def test_the_old_examples_run_on_the_new_library(self):
        sources = sorted(EXAMPLES.glob("[a-z]*.c*"))
        self.assertGreaterEqual(len(sources), 3)
        for source in sources:
            with self.subTest(source.name), tempfile.TemporaryDirectory() as folder:
                program = Path(folder, "example")
                run(*COMPILERS[source.suffix], f"-I{OLD.headers}", source, OLD.library,
                    "-pthread", "-o", program)
                self.assertIn(f"=> {NEW.library.parent}/libshmtree.so",
                              run("ldd", program, env=ON_THE_NEW_LIBRARY))
                run(program, env=ON_THE_NEW_LIBRARY)

    def pass_old_python_tests(self, start, left_out, environment):
        folder = OLD.source / "tests/python"
        names = [name for file in folder.glob("test_*.py")
                 for name in re.findall(r"def (test_\w+)", file.read_text())
                 if name not in left_out]
        output = run(sys.executable, *start, "discover", "--start-directory", folder,
                     *(f"-k*.{name}" for name in names), env=environment)
        self.assertRegex(output, rf"Ran {len(names)} tests .*\s+OK\n")
        run(sys.executable, EXAMPLES / "worker_pool.py", env=environment)

    @only("1.0.0")  # Later modules have an engine of their own.
    def test_the_old_python_tests_and_example_pass_on_the_new_library(self):
        self.pass_old_python_tests(["-m", "unittest"], {SAME_VERSION_TEST}, ON_THE_NEW_LIBRARY)

    def test_the_old_python_tests_and_example_pass_on_the_new_module(self):
        # The first two that are left out look into the ctypes binding, which their file imports.
        left_out = {SAME_VERSION_TEST, MISSING_LIBRARY_TEST} | CORRECTED_TESTS
        start = "import shmtree, unittest; shmtree._library = shmtree._core; unittest.main(None)"
        self.pass_old_python_tests(["-c", start], left_out, ON_THE_NEW_MODULE)
