"""Data in and out."""

import codecs
import csv
import io
import itertools
import os
import pty
import select
import subprocess
from pathlib import Path

from harness import CommandTest

SAMPLES = Path(__file__).parent / "samples"
WORDS = Path("/usr/share/dict/american-english-insane")
EVERY_BYTE = {bytes([byte]): bytes([byte]) for byte in range(256)} | {
    bytes(range(256)): bytes(range(256)), b"empty": b""}

STOCK = {key.encode(): value.encode() for key, value in {
    "007": "1.50", "Café crème": "2,20", " spaced ": 'the "best"', "two\nlines": "=1+1"}.items()}


def ways_to_save(text):
    yield "UTF-8", text.encode()
    yield "with a byte-order mark", codecs.BOM_UTF8 + text.encode()
    yield "UTF-16LE", codecs.BOM_UTF16_LE + text.encode("utf-16-le")
    yield "UTF-16BE", codecs.BOM_UTF16_BE + text.encode("utf-16-be")
    yield "no final newline", text.rstrip("\r\n").encode()
    yield "blank rows at the end", (text + "\n\n").encode()


class SavedFiles(CommandTest):
    def load_alone(self, *arguments):
        self.ok("remove", self.index, "--if-present")
        self.ok("load", self.index, *arguments)
        return self.entries()

    def test_lines_give_one_index_however_they_were_saved(self):
        for ending in ["\n", "\r\n", "\r"]:
            for way, content in ways_to_save(ending.join(["tea", "", " Café ", ""])):
                with self.subTest(way=way, ending=ending):
                    self.assertEqual(self.load_alone(self.file("words", content)),
                                     {b"tea": b"1", " Café ".encode(): b"3"})

    def test_a_table_gives_one_index_however_it_was_saved(self):
        rows = [["Stock, March"], [], ["PRICE", "note", "item"], ["", "", ""]]
        rows += [[value.decode(), "", key.decode()] for key, value in STOCK.items()]
        for name, delimiter, ending, quoting in [
            ("a.csv", ",", "\n", csv.QUOTE_MINIMAL), ("a.CSV", ";", "\r\n", csv.QUOTE_MINIMAL),
            ("a.csv", ",", "\r", csv.QUOTE_ALL), ("a.tsv", "\t", "\r\n", csv.QUOTE_MINIMAL),
            ("a.txt", "\t", "\n", csv.QUOTE_ALL),
        ]:
            text = io.StringIO(newline="")
            csv.writer(text, delimiter=delimiter, lineterminator=ending,
                       quoting=quoting).writerows(rows)
            for way, content in ways_to_save(text.getvalue()):
                with self.subTest(name=name, delimiter=delimiter, ending=ending, way=way):
                    self.assertEqual(self.load_alone(self.file(name, content), "--key-column",
                                                     "Item", "--value-column", "Price"), STOCK)

    def test_the_samples_all_hold_the_same_stock(self):
        columns = ["--key-column", "Item", "--value-column", "Price"]
        self.assertEqual(self.load_alone(SAMPLES / "plain.csv", *columns), STOCK)
        self.assertEqual(self.load_alone(SAMPLES / "unicode-text.txt", *columns), STOCK)
        legacy = [SAMPLES / "windows-1252.csv", *columns]
        self.fails(2, r"1252.csv:5: .*not UTF-8.*--encoding", "load", self.index, *legacy)
        self.assertEqual(self.load_alone(*legacy, "--encoding", "windows-1252"), STOCK)


class Loading(CommandTest):
    def test_a_bad_row_is_told_with_its_place_and_the_rows_before_it(self):
        path = self.file("rows.csv", b"a,1\nb,2\n,3\nc,4\n" + b"k" * 512 + b",5\n")
        self.fails(2, r"rows.csv:3: .*empty.*read 2 rows", "load", self.index, path, "--dry-run")
        self.assertNotIn(self.index.encode(), self.ok("list").split())
        for jobs in [1, 3]:
            self.fails(2, r"rows.csv:3: .*loaded 2 rows", "load", self.index, path,
                       "--jobs", jobs)
            self.assertEqual(self.entries(), {b"a": b"1", b"b": b"2"})
        self.fails(0, r":3: skipped.*\n.*:5: skipped.*511\n.*3 rows and skipped 2 bad rows",
                   "load", self.index, path, "--skip-bad-rows")
        self.ok("load", self.index, "--delete", "--dry-run", stdin=b"a\n")
        self.assertEqual(self.entries(), {b"a": b"1", b"b": b"2", b"c": b"4"})

    def test_a_dry_run_knows_the_key_limit_of_small_nodes(self):
        self.fails(2, "too long", "load", self.index, "--dry-run", "--node-bits", 9,
                   stdin=b"k" * 300)

    def test_an_endless_line_is_refused_while_it_is_still_coming(self):
        with open("/dev/zero", "rb") as endless:
            load = self.start("load", self.index, "--encoding", "raw", stdin=endless)
        self.assertRegex(load.stderr.read(), rb"standard input:1: .*limit of 1048576")
        self.assertEqual(load.wait(), 2)

    def test_the_last_row_wins_across_jobs_and_files(self):
        rows = [(b"%d" % (row * 7919 % 1000), b"%d" % row) for row in range(100_000)]
        text = [b"%s\t%s\n" % row for row in rows]
        self.ok("load", self.index, self.file("1.tsv", b"".join(text[:-500])),
                self.file("2.tsv", b"".join(text[-500:])), "--jobs", 4)
        self.assertEqual(self.entries(), dict(rows))

    def test_the_summary_counts_new_and_replaced_rows_in_any_order(self):
        def lines(numbers):
            return b"".join(b"%06d\n" % number for number in numbers)

        for jobs, numbers in itertools.product([1, 3], [
            range(5000, 20_000, 2), range(20_000, 5000, -2), range(0, 20_000, 100),
            [*range(9000, 11_000), *range(9000, 12_000)],
        ]):
            index, before = self.new_name(), range(0, 10_000, 3)
            self.ok("load", index, stdin=lines(before))
            new = len(set(numbers) - set(before))
            self.fails(0, f"; {new} new and {len(numbers) - new} replaced",
                       "load", index, "--jobs", jobs, stdin=lines(numbers))

    def test_jobs_are_processes_and_rows_arrive_while_a_pipe_stays_open(self):
        self.ok("create", self.index)
        load = self.start("load", self.index, "--jobs", 3)
        load.stdin.write(b"".join(b"%d\n" % row for row in range(100)))
        self.wait_until(lambda: len(self.entries()) == 100)
        attached = {thread["process_id"] for thread in self.json("who", self.index)}
        self.assertEqual(len(attached - {load.pid}), 3)
        self.assertIn(b"loaded 100 rows", load.communicate()[1])

    def test_a_full_index_stops_the_load_and_stays_sound(self):
        rows = b"".join(b"%d%060d\n" % (row, row) for row in range(300_000))
        for jobs in [1, 2]:
            self.fails(3, r"full.*loaded \d+ rows", "load", self.index, "--max-size", "2M",
                       "--jobs", jobs, stdin=rows)
            self.ok("check", self.index)

    def test_a_terminal_is_shown_progress(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        load = self.start("load", self.index, stderr=theirs)
        self.wait_until(lambda: load.stdin.write(b"key\n") and select.select([ours], [], [], 0)[0])
        self.assertRegex(os.read(ours, 4096), rb"^\r\d+ rows .* rows/s")


class RoundTrips(CommandTest):
    def lmdb(self, *arguments, stdin=b""):
        return subprocess.run(arguments, input=stdin, capture_output=True, check=True).stdout

    def test_every_byte_goes_from_lmdb_to_shmtree_and_back(self):
        data = "".join(f" {key.hex()}\n {EVERY_BYTE[key].hex()}\n" for key in sorted(EVERY_BYTE))
        data = f"HEADER=END\n{data}DATA=END\n".encode()
        self.lmdb("mdb_load", "-n", self.folder / "source", stdin=b"VERSION=3\n" + data)
        for theirs, ours in [([], []), (["-p"], ["--print"])]:
            index, copy = self.new_name(), self.folder / f"copy{len(ours)}"
            dump = self.lmdb("mdb_dump", "-n", *theirs, self.folder / "source")
            self.ok("load", index, stdin=dump)
            self.assertEqual(self.entries(index), EVERY_BYTE)
            self.lmdb("mdb_load", "-n", copy, stdin=self.ok("dump", index, *ours))
            self.assertTrue(self.lmdb("mdb_dump", "-n", copy).endswith(data))

    def test_a_dump_makes_room_for_itself_in_lmdb(self):
        self.fill({b"%0500d" % number: b"" for number in range(20_000)})
        self.lmdb("mdb_load", "-n", self.folder / "copy", stdin=self.ok("dump", self.index))
        self.assertIn(b"Entries: 20000", self.lmdb("mdb_stat", "-n", self.folder / "copy"))

    def test_every_byte_and_the_largest_value_go_through_each_format(self):
        entries = EVERY_BYTE | {b"large": b'"\0' * (8 << 20)}
        self.fill(entries)
        for written, read in [("scan", "--format tsv"), ("dump", "--jobs 2"),
                              ("dump --format csv", "--format csv --encoding raw"),
                              ("dump --format jsonl", "--format jsonl")]:
            copy = self.new_name()
            self.ok("load", copy, *read.split(), stdin=self.ok(*written.split(), self.index))
            self.assertTrue(self.entries(copy) == entries, written)

    def test_the_csv_dump_is_exact_unless_guarded(self):
        self.fill(STOCK)
        for options, formula in [([], "=1+1"), (["--guard-formulas"], "'=1+1")]:
            text = self.ok("dump", self.index, "--format", "csv", *options).decode()
            self.assertEqual(dict(csv.reader(io.StringIO(text, newline=""))),
                             {key.decode(): value.decode() for key, value in STOCK.items()}
                             | {"two\nlines": formula})


class WordList(CommandTest):
    def test_four_processes_load_and_delete_the_words_in_constant_memory(self):
        self.ok("load", self.index, WORDS, "--jobs", 4)
        in_order = subprocess.check_output(["sort", "-u", WORDS], env=os.environ | {"LC_ALL": "C"})
        self.assertEqual(in_order.count(b"\n"), 663_473)
        self.assertTrue(self.ok("scan", self.index, "--keys-only") == in_order)
        pages = []
        for again in range(11):
            if again:
                self.ok("load", self.index, WORDS, "--jobs", 4)
            self.ok("load", self.index, WORDS, "--jobs", 4, "--delete")
            self.assertTrue(self.json("check", self.index)["strict"])
            figures = self.json("stat", self.index)
            self.assertEqual((figures["keys"], figures["nodes_used"]), (0, 2))
            pages.append(figures["nodes_free"])
        # How full the nodes get depends on how the processes interleave, but only so far.
        self.assertLess(pages[-1], 2 * pages[0], pages)
