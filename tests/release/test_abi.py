"""abidiff finds no exported function removed or changed."""

import shutil
import tempfile
import unittest
from pathlib import Path

from debug_library import DebugLibrary
from releases import HERE, NEW, OLD, run


def expect_compatible(old, new):
    run("abidiff", "--no-added-syms", "--no-default-suppression", "--fail-no-debug-info",
        "--exported-interfaces-only", "--suppressions", HERE / "allowed_changes.abignore", old, new)


class Abi(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.old = OLD.build / "debug-library/libshmtree.so"
        if not cls.old.exists():
            DebugLibrary(OLD).make(cls.old.parent)

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_abidiff_finds_nothing_removed_or_changed(self):
        expect_compatible(self.old, DebugLibrary(NEW).make(self.folder))

    def test_abidiff_notices_a_removed_function_and_a_changed_type(self):
        shutil.copytree(self.old.parent, self.folder, dirs_exist_ok=True)
        shutil.copytree(OLD.headers, self.folder / "include")
        header = self.folder / "include/shmtree/admin.hpp"
        header.write_text(header.read_text().replace(
            "struct SalvageReport {", "struct SalvageReport { int planted = 0;"))
        faulty = DebugLibrary(OLD)
        faulty.compile("file_salvage.cpp.o", self.folder, f"-I{self.folder}/include")
        faulty.compile("c_api_status.cpp.o", self.folder, "-Dshmtree_last_error=shmtree_renamed")

        with self.assertRaises(AssertionError) as caught:
            expect_compatible(self.old, faulty.link(self.folder))
        self.assertRegex(str(caught.exception), r"\[D\] .*shmtree_last_error")
        self.assertRegex(str(caught.exception), r"data member insertion:\s+'int planted'")
