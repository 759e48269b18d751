"""Help, completion, and what bad input is told."""

import os
import re
import subprocess
from pathlib import Path

from harness import SHMTREE, CommandTest

ROOT = Path(__file__).parents[2]


class Help(CommandTest):
    def helps(self):
        names = re.findall(r"^  ([a-z]+)  ", self.ok("--help").decode(), re.MULTILINE)
        self.assertIn("stress", names)
        return {name: self.ok(name, "--help").decode() for name in names}

    def test_each_subcommand_has_help_with_an_example(self):
        for name, text in self.helps().items():
            self.assertRegex(text, rf"Example:\n.*shmtree {name}")
            self.assertLessEqual(max(map(len, text.splitlines())), 80, name)
        self.assertRegex(self.ok("--version"), rb"^shmtree \d+\.\d+\.\d+\n$")

    def test_the_man_page_and_the_reference_name_every_option(self):
        man = subprocess.run(["man", "--warnings", "-l", os.environ["SHMTREE_MAN_PAGE"]],
                             env=os.environ | {"LC_ALL": "C"}, capture_output=True, text=True)
        self.assertEqual(man.stderr, "")
        reference = "".join((ROOT / "docs/manual" / page).read_text()
                            for page in ["command.md", "loading.md"])
        for name, text in self.helps().items():
            self.assertIn(f"`{name}", reference)
            for option in re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE):
                self.assertTrue(option in man.stdout and option in reference, option)

    def test_a_slip_gets_a_suggestion(self):
        self.fails(2, "did you mean 'scan'", "scna")
        self.fails(2, "did you mean 'put'", "set")
        self.fails(2, "did you mean '--reverse'", "scan", self.index, "--revrese")
        self.assertNotIn(b"did you mean", self.expect(2, "xyzzy").stderr)

    def test_an_unknown_option_is_called_unknown(self):
        for words in [["--bogus"], ["-x", "list"], ["scan", self.index, "-r"],
                      ["scan", self.index, "--bogus="], ["load", self.index, "-j", 4]]:
            self.fails(2, "unknown option '-", *words)
        self.fails(2, "too many", "floor", self.index, "k", -5)

    def complete(self, *words):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _shmtree "$1"; '
                  'echo "${COMPREPLY[@]}"')
        command = ["bash", "-c", script, ROOT / "tools" / "shmtree.bash", SHMTREE, *words]
        return subprocess.check_output(command, text=True).split()

    def test_bash_completes_subcommands_options_choices_and_names(self):
        self.ok("create", self.index)
        self.assertEqual(self.complete("re"), ["remove", "restore", "recover"])
        self.assertEqual(self.complete("scan", "x", "--ke"), ["--keys-only"])
        self.assertEqual(self.complete("dump", "x", "--format", ""),
                         ["mdb", "tsv", "csv", "jsonl", "resp"])
        self.assertEqual(self.complete("load", "x", "--quoting", "p"), ["postgres"])
        self.assertEqual(self.complete("dump", "x", "--format", "=", "c"), ["csv"])
        self.assertEqual(self.complete("eviction", "x", "o"), ["on", "off"])
        self.assertEqual(self.complete("create", "x", "--durability", ""), ["write", "sync"])
        self.assertEqual(self.complete("ch"), ["checkpoint", "check"])
        self.assertIn(self.index, self.complete("get", "--timeout", "1", "test.command."))
        self.assertEqual(self.complete("get", self.index, "test.command."), [])


class BadInput(CommandTest):
    def test_bad_usage_exits_with_2_and_creates_nothing(self):
        for pattern, words in [
            ("from 9 to 20", "create --node-bits 8"), ("a size such as", "create --max-size big"),
            ("octal", "create --mode 999"), ("too many", "create extra"), ("needs a KEY", "get"),
            ("mapped|pool|plain", "create --store disk"), ("twice", "create --mode 600 --mode 660"),
            ("needs --store pool", "create --pool-segments 4"), ("a time", "create --timeout soon"),
            ("missing", "create --max-size"), ("No such file", "load nothing.csv"),
            ("tsv or csv", "load --format lines --key-column 2"), ("from 1", "load --jobs 0"),
            ("unknown encoding", "load --encoding klingon"), ("directory", "load /"),
        ]:
            subcommand, *rest = words.split()
            self.fails(2, pattern, subcommand, self.index, *rest)
        self.assertNotIn(self.index.encode(), self.ok("list").split())

    def test_each_fault_has_its_own_message(self):
        self.fails(3, self.index, "get", self.index, "k")
        self.fails(3, "no index", "remove", self.index)
        self.fails(2, "name", "create", "")
        self.ok("create", self.index)
        self.assertIn(self.index.encode(), self.ok("list").split())
        self.fails(3, "exists", "create", self.index)
        self.fails(2, "empty|at least", "put", self.index, "", "v")
        self.fails(2, "511", "put", self.index, "k" * 512, "v")
        self.fails(2, "hex", "put", self.index, "abc", "00", "--hex")
        self.assertEqual(self.entries(), {})

    def test_a_file_that_is_no_index_is_left_alone(self):
        path = self.file("letter", b"Dear reader,\n" * 1000)
        for subcommand in ["stat", "load", "remove", "check"]:
            self.fails(3, "not a.* index", subcommand, path)
        self.assertEqual(path.read_bytes(), b"Dear reader,\n" * 1000)

    def test_a_full_disk_under_the_output_is_an_error(self):
        self.fill({b"k": b"v"})
        with open("/dev/full", "wb") as full:
            dump = self.start("dump", self.index, stdout=full)
        self.assertIn(b"No space left", dump.stderr.read())
        self.assertEqual(dump.wait(), 3)
