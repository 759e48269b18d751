"""abidiff finds no exported function removed or changed, and new ones have a new version."""

import shutil
import tempfile
import unittest
from pathlib import Path

from debug_library import DebugLibrary
from releases import HERE, NEW, OLD, only, run, since


def expect_compatible(old, new):
    run("abidiff", "--no-added-syms", "--no-default-suppression", "--fail-no-debug-info",
        "--exported-interfaces-only", "--suppressions", HERE / "allowed_changes.abignore", old, new)


def symbols_of(library):
    """Each with its version node."""
    listing = run("nm", "--dynamic", "--defined-only", "--format=just-symbols", library)
    return {tuple(line.split("@@")) for line in listing.split() if "@@" in line}


def added_to_old_nodes(library):
    old = symbols_of(OLD.library)
    old_nodes = {node for _, node in old}
    return {name for name, node in symbols_of(library) - old if node in old_nodes}


class Abi(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_abidiff_finds_nothing_removed_or_changed(self):
        expect_compatible(DebugLibrary(OLD).make(), DebugLibrary(NEW).make())

    @since("1.1.0")
    def test_no_new_symbol_is_in_an_old_version_node(self):
        self.assertEqual(added_to_old_nodes(NEW.library), set(),
                         "name these in the last node of engine/packaging/exports.map")

    @since("1.1.0")
    def test_a_new_symbol_is_noticed_unless_the_last_node_names_it(self):
        start, _, end = (NEW.source / "engine/packaging/exports.map").read_text().rpartition("}")
        (self.folder / "map").write_text(
            start + 'shmtree_named; extern "C++" { shmtree::named*; }; }' + end)
        run("c++", "-shared", "-Wl,--version-script=map", "-o", "planted.so", "-xc++", "-",
            input='extern "C" { void shmtree_named() {} void shmtree_forgotten() {} }'
                  "namespace shmtree { void named() {} void forgotten() {} }", cwd=self.folder)
        self.assertEqual(added_to_old_nodes(self.folder / "planted.so"),
                         {"shmtree_forgotten", "_ZN7shmtree9forgottenEv"})

    @only("1.0.0")
    def test_abidiff_notices_a_removed_function_and_a_changed_type(self):
        old = DebugLibrary(OLD).make()
        shutil.copytree(old.parent, self.folder, dirs_exist_ok=True)
        shutil.copytree(OLD.headers, self.folder / "include")
        header = self.folder / "include/shmtree/admin.hpp"
        header.write_text(header.read_text().replace(
            "struct SalvageReport {", "struct SalvageReport { int planted = 0;"))
        faulty = DebugLibrary(OLD)
        faulty.compile("file_salvage.cpp.o", self.folder, f"-I{self.folder}/include")
        faulty.compile("c_api_status.cpp.o", self.folder, "-Dshmtree_last_error=shmtree_renamed")

        with self.assertRaises(AssertionError) as caught:
            expect_compatible(old, faulty.link(self.folder))
        self.assertRegex(str(caught.exception), r"\[D\] .*shmtree_last_error")
        self.assertRegex(str(caught.exception), r"data member insertion:\s+'int planted'")
