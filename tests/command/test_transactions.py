"""Transactions in `batch`, and `load --atomic`."""

import signal

from harness import DEADLINE, CommandTest


class Batch(CommandTest):
    def setUp(self):
        super().setUp()
        self.before = {b"ann": b"10", b"bob": b"0"}
        self.fill(self.before)

    def answers(self, status, *lines):
        """The first word of each."""
        output = self.expect(status, "batch", self.index, stdin="\n".join(lines).encode()).stdout
        return " ".join(line.split("\t")[0] for line in output.decode().splitlines())

    def ask(self, batch, *lines):
        """Returns the last answer."""
        for line in lines:
            batch.stdin.write(line.encode() + b"\n")
            answer = batch.stdout.readline().decode().rstrip("\n")
        return answer

    def test_writes_are_seen_only_inside_until_the_commit(self):
        batch = self.start("batch", self.index)
        self.assertEqual(self.ask(batch, "begin", "add ann -4", "put cy 4", "del bob", "scan"),
                         "ok\tann\t6\tcy\t4")
        self.assertEqual(self.entries(), self.before)
        self.assertEqual(self.ask(batch, "commit"), "ok")
        self.assertEqual(self.entries(), {b"ann": b"6", b"cy": b"4"})

    def test_abort_drops_the_writes(self):
        self.assertEqual(self.answers(0, "begin", "del --all", "abort", "get ann"), "ok ok ok ok")
        self.assertEqual(self.entries(), self.before)

    def test_a_conflict_has_its_own_answer_and_status(self):
        batch = self.start("batch", self.index)
        transfer = ["begin", "add ann -4", "add bob 4"]
        self.ask(batch, *transfer)
        self.ok("put", self.index, "ann", 20)
        self.assertRegex(self.ask(batch, "commit"), "^conflict\tline 4: .*run it again")
        self.assertEqual(self.entries(), {b"ann": b"20", b"bob": b"0"})
        self.assertEqual(self.ask(batch, *transfer, "commit"), "ok")
        self.assertEqual(self.entries(), {b"ann": b"16", b"bob": b"4"})
        batch.stdin.close()
        self.assertEqual(batch.wait(DEADLINE), 1)

        figures = self.json("stat", self.index)
        self.assertEqual((figures["commits"], figures["conflicts"]), (1, 1))
        self.assertRegex(self.ok("who", self.index), rb"\ncommits +1\nconflicts +1\n")

    def test_a_plain_put_cannot_conflict(self):
        batch = self.start("batch", self.index)
        self.ask(batch, "begin", "put new mine")
        self.ok("put", self.index, "new", "theirs")
        self.assertEqual(self.ask(batch, "commit", "get new"), "ok\tmine")

    def test_after_an_error_nothing_runs_and_nothing_is_written(self):
        for bad in ["add ann x", "ptu a b", "put '' v", "put 'open", "begin", "commit now", "sync"]:
            self.assertEqual(
                self.answers(2, "begin", "put a 1", bad, "put b 2", "commit", "get ann"),
                "ok ok error error error ok", bad)
            self.assertEqual(self.entries(), self.before)

    def test_the_lines_after_a_faulty_begin_do_not_run_by_themselves(self):
        self.assertEqual(self.answers(2, "begin work", "put a 1", "abort"), "error error ok")
        self.assertEqual(self.entries(), self.before)

    def test_no_is_no_error(self):
        self.assertEqual(self.answers(0, "begin", "get cy", "put cy 1", "commit"), "ok no ok ok")
        self.assertEqual(self.entries(), self.before | {b"cy": b"1"})

    def test_commit_and_abort_need_a_begin(self):
        self.assertEqual(self.answers(2, "commit", "abort"), "error error")

    def test_input_that_ends_inside_writes_nothing(self):
        result = self.expect(2, "batch", self.index, stdin=b"get ann\nbegin\ndel ann\n")
        self.assertIn(b"ended inside the transaction of line 2", result.stderr)
        self.assertEqual(self.entries(), self.before)


class AtomicLoad(CommandTest):
    def setUp(self):
        super().setUp()
        self.before = {b"a": b"old"}
        self.fill(self.before, None, "--max-size", "4M")
        self.load = ["load", self.index, "--atomic", "--format", "tsv"]

    def assert_loads_nothing(self, status, pattern, rows, *more):
        self.fails(status, pattern + ".*no key has been changed", *self.load, *more, stdin=rows)
        self.assertEqual(self.entries(), self.before)

    def start_load(self, *options):
        """It has taken rows when this returns, since they are more than a pipe holds."""
        load = self.start(*self.load, *options)
        for _ in range(300):
            load.stdin.write(b"a\tnew\nb\tnew\n" * 300)
        return load

    def test_the_rows_appear_at_the_end_whatever_others_write(self):
        for options, entries in [([], {b"a": b"new", b"b": b"new"}), (["--delete"], {})]:
            before = self.entries()
            load = self.start_load(*options)
            self.assertEqual(self.entries(), before)
            self.ok("del", self.index, "a")
            self.ok("put", self.index, "b", "theirs")
            load.stdin.close()
            self.assertEqual(load.wait(DEADLINE), 0)
            self.assertIn(b"180000 rows", load.stderr.read())
            self.assertEqual(self.entries(), entries)

    def test_a_bad_row_in_any_file_loads_nothing(self):
        self.assert_loads_nothing(2, ":2: the key is empty", b"a\tnew\n\tv\n",
                                  self.file("good.tsv", b"b\tnew\n"), "-")

    def test_bad_rows_can_be_skipped(self):
        self.ok(*self.load, "--skip-bad-rows", stdin=b"a\tnew\n\tv\nb\tnew\n")
        self.assertEqual(self.entries(), {b"a": b"new", b"b": b"new"})

    def test_a_full_index_loads_nothing(self):
        rows = b"".join(b"%d\t%s\n" % (number, b"v" * 500) for number in range(20_000))
        self.assert_loads_nothing(3, "full", rows)
        self.assertEqual(self.json("stat", self.index)["nodes_used"], 2)

    def test_too_much_loads_nothing(self):
        rows = (self.file(f"{name}.tsv", b"%d\t%s\n" % (name, b"v" * (16 << 20)))
                for name in range(33))
        self.assert_loads_nothing(2, "too large for --atomic: after 31 rows", b"", *rows,
                                  "--encoding", "raw", "--quoting", "none")

    def test_an_interruption_loads_nothing(self):
        load = self.start_load()
        load.send_signal(signal.SIGTERM)
        self.assertEqual(load.wait(DEADLINE), -signal.SIGTERM)
        self.assertIn(b"no key has been changed", load.stderr.read())
        self.assertEqual(self.entries(), self.before)

    def test_it_takes_one_job(self):
        self.fails(2, "leave out --jobs", *self.load, "--jobs", 2)
