"""A `load` that was typed wrongly, or that its user thinks better of."""

import os
import pty
import signal

from harness import DEADLINE, CommandTest


class ForgottenName(CommandTest):
    def setUp(self):
        super().setUp()
        self.index += ".csv"
        self.addCleanup(self.ok, "remove", self.index, "--if-present")
        self.path = self.file(self.index, b"fig,1\n")

    def assert_nothing_created(self):
        self.assertNotIn(self.index.encode(), self.ok("list").split())

    def test_at_a_terminal_it_is_refused_at_once(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        load = self.start("load", self.index, stdin=theirs, cwd=self.folder)
        self.assertEqual(load.wait(DEADLINE), 2)
        self.assertIn(b"needs a NAME", load.stderr.read())
        self.assert_nothing_created()

    def test_in_a_script_it_is_told_at_once_and_refused_when_no_rows_come(self):
        load = self.start("load", self.index, cwd=self.folder)
        self.assertIn(b"give a NAME before it", load.stderr.readline())
        self.assertIn(b"needs a NAME", load.communicate(timeout=DEADLINE)[1])
        self.assertEqual(load.returncode, 2)
        self.assert_nothing_created()

    def test_an_index_may_still_be_named_after_a_file(self):
        self.ok("load", self.index, "--format", "csv", stdin=b"plum,2\n", cwd=self.folder)
        self.assertEqual(self.entries(), {b"plum": b"2"})

    def test_the_first_of_several_files_is_not_passed_over_in_silence(self):
        self.fails(0, "taken as the NAME", "load", self.index, self.file("b.csv", b"plum,2\n"),
                   cwd=self.folder)

    def test_a_path_is_left_as_it_is(self):
        self.fails(3, "give a NAME before it", "load", self.path)
        self.assertEqual(self.path.read_bytes(), b"fig,1\n")


class LateOptions(CommandTest):
    def test_options_for_creating_are_said_to_be_ignored_if_the_index_exists(self):
        first = self.expect(0, "load", self.index, "--max-size", "4M", "--quiet")
        self.assertEqual(first.stderr, b"")
        for subcommand, *options in [["load"], ["load", "--dry-run"], ["create", "--if-absent"]]:
            self.fails(0, "ignored --max-size 8M", subcommand, self.index, *options,
                       "--max-size", "8M")
        self.assertEqual(self.json("stat", self.index)["max_bytes"], 4 << 20)
        self.assertEqual(self.expect(0, "create", self.index, "--if-absent").stderr, b"")


class Interrupting(CommandTest):
    def start_load(self, *arguments, on_ctrl_c=signal.SIG_DFL):
        return self.start("load", *arguments,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, on_ctrl_c))

    def test_it_says_how_far_it_got_and_closes_the_index(self):
        for jobs, number in [(1, signal.SIGINT), (3, signal.SIGINT), (1, signal.SIGTERM)]:
            index = self.folder / f"index.{jobs}.{number}"
            self.ok("create", index)
            load = self.start_load(index, "--format", "tsv", "--jobs", jobs)
            load.stdin.write(b"fig\t1\nplum\t2\nhalf\tof a ro")
            self.wait_until(lambda: len(self.entries(index)) == 2)
            load.send_signal(number)
            self.assertEqual(load.wait(DEADLINE), -number)
            self.assertRegex(load.stderr.read(), rb"input:2: interrupted.*loaded 2 rows")
            self.assertEqual(self.json("who", index), [])
            self.assertEqual(self.entries(index), {b"fig": b"1", b"plum": b"2"})
            self.assertEqual(self.json("stat", index)["recoveries"], 0)

    def test_it_stops_waiting_for_the_writer_of_a_named_pipe(self):
        os.mkfifo(self.folder / "pipe")
        self.ok("create", self.index)
        load = self.start_load(self.index, self.file("first", b"fig\n"), self.folder / "pipe")
        self.wait_until(self.entries)
        load.send_signal(signal.SIGINT)
        self.assertEqual(load.wait(DEADLINE), -signal.SIGINT)
        self.assertRegex(load.stderr.read(), rb"interrupted.*loaded 1 row")

    def test_a_named_pipe_is_read_when_its_writer_comes(self):
        os.mkfifo(self.folder / "pipe")
        load = self.start_load(self.index, self.folder / "pipe")
        (self.folder / "pipe").write_bytes(b"fig\n")
        self.assertEqual(load.wait(DEADLINE), 0)
        self.assertEqual(self.entries(), {b"fig": b"1"})

    def test_a_load_that_its_parent_has_shielded_goes_on(self):
        self.ok("create", self.index)
        load = self.start_load(self.index, on_ctrl_c=signal.SIG_IGN)
        load.stdin.write(b"fig\n")
        self.wait_until(self.entries)
        load.send_signal(signal.SIGINT)
        self.assertIn(b"loaded 2 rows", load.communicate(b"plum\n", DEADLINE)[1])
        self.assertEqual(load.returncode, 0)
