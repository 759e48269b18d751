"""An index's log. Removing the index stands in for a restart."""

import os
import re
import signal
import subprocess
import tarfile
import time
from pathlib import Path

from harness import DEADLINE, CommandTest, words_of

ENTRIES = {b"a": b"1", b"b": b"2"}


class LogTest(CommandTest):
    def setUp(self):
        super().setUp()
        self.log = self.folder / "log"

    def says(self, pattern, *arguments, **options):
        self.assertRegex(self.expect(0, *arguments, **options).stderr.decode(), pattern)

    def start_up(self, pattern, *options, index=None):
        self.says(pattern, "create", index or self.index, "--log", self.log, "--if-absent",
                  *options)

    def after_a_restart(self):
        self.says("its log stays in .*--if-absent", "remove", self.index)
        self.start_up("brought .* back")
        return self.entries()

    def figures(self):
        return self.json("stat", self.index)["log"]

    def tracing(self, calls, option):
        return ["env", "ASAN_OPTIONS=detect_leaks=0", "strace", "-f", "-o", self.folder / "trace",
                f"--trace={calls}", option]

    def traced(self, option, *arguments, stdin=b"", calls="fdatasync"):
        """Returns the result, and how often the command and its children synced the log."""
        result = subprocess.run(self.tracing(calls, option) + words_of(arguments), input=stdin,
                                capture_output=True, timeout=DEADLINE)
        return result, (self.folder / "trace").read_text().count("fdatasync(")


class Life(LogTest):
    def test_one_line_creates_an_index_keeps_it_or_brings_it_back(self):
        self.start_up("created .*durability sync", "--durability", "sync", "--max-size", "8M",
                      "--evict")
        self.fill(ENTRIES)
        self.ok("expire", self.index, "a", "1h")
        self.start_up("exists, and keeps .*durability sync")
        self.assertEqual(self.after_a_restart(), ENTRIES)
        self.assertAlmostEqual(self.ttl("a"), 3550, delta=50)
        figures = self.json("stat", self.index)
        self.assertEqual((figures["max_bytes"], figures["evicts"], figures["log"]["durability"]),
                         (8 << 20, True, "sync"))
        self.start_up("exists, and keeps .*durability write", "--durability", "write")

    def test_an_index_that_exists_is_given_a_log(self):
        self.fill(ENTRIES)
        self.assertIsNone(self.figures())
        self.fails(2, "has no log", "checkpoint", self.index)
        self.fails(3, "exists", "create", self.index, "--log", self.log)
        self.start_up("exists, and now has a log")
        self.assertEqual(self.after_a_restart(), ENTRIES)

    def test_a_stale_file_is_brought_back(self):
        path = self.folder / "index"
        self.start_up("created", index=path)
        stale = path.read_bytes()
        self.fill(ENTRIES, path)
        self.file("copy", stale).replace(path)
        self.start_up("brought .* back, with 2 keys", index=path)

    def test_a_log_is_never_overwritten_or_shared(self):
        self.fill(ENTRIES, None, "--log", self.log)
        self.ok("snapshot", self.index, self.folder / "snapshot")
        self.fails(3, "belongs to", "create", self.new_name(), "--log", self.log, "--if-absent")
        self.fails(3, "already has a log", "create", self.index, "--log", self.folder / "other",
                   "--if-absent")
        self.ok("remove", self.index)
        for subcommand, *rest in [["create"], ["restore", self.folder / "snapshot"], ["stress"]]:
            self.fails(3, "already has the log", subcommand, self.index, *rest, "--log", self.log)
        self.ok("create", self.index)
        self.fails(3, "remove this one", "create", self.index, "--log", self.log, "--if-absent")
        self.ok("remove", self.index, "--with-log")
        self.start_up("with 2 keys")

    def test_remove_deletes_the_log_only_if_told_and_if_nobody_uses_it(self):
        self.fill(ENTRIES, None, "--log", self.log)
        writer = self.start("batch", self.index)
        self.wait_until(lambda: self.json("who", self.index))
        self.fails(3, f"{writer.pid} .*nothing has been removed", "remove", self.index,
                   "--with-log")
        writer.communicate(timeout=DEADLINE)
        self.says("deleted its log", "remove", self.index, "--with-log")
        self.start_up("created")

    def test_removing_a_copy_leaves_the_log_of_the_original(self):
        path, moved = self.folder / "index", self.folder / "moved"
        self.fill(ENTRIES, path, "--log", self.log, "--max-size", "4M")
        path.rename(moved)
        for options in [[], ["--with-log"]]:
            self.says("another index's", "remove", self.file("copy", moved.read_bytes()), *options)
        self.ok("put", moved, "c", "3")
        self.says("deleted its log", "remove", moved, "--with-log")

    def test_a_replacement_keeps_the_durability_unless_it_is_given(self):
        self.fill(ENTRIES, None, "--log", self.log, "--durability", "sync")
        self.ok("snapshot", self.index, self.folder / "snapshot")
        for options, durability in [([], "sync"), (["--durability", "write"], "write")]:
            self.ok("restore", self.index, self.folder / "snapshot", "--force", "--log", self.log,
                    *options)
            self.assertEqual(self.figures()["durability"], durability)

    def test_restore_and_load_make_a_log(self):
        self.ok("load", self.index, self.file("rows.csv", b"a,1\nb,2\n"), "--log", self.log)
        self.assertEqual(self.after_a_restart(), ENTRIES)
        self.ok("snapshot", self.index, self.folder / "snapshot")
        self.ok("remove", self.index, "--with-log")
        self.ok("restore", self.index, self.folder / "snapshot", "--log", self.log)
        self.assertEqual(self.after_a_restart(), ENTRIES)

    def test_stat_follows_writes_syncs_and_checkpoints(self):
        self.ok("create", self.index, "--log", self.log, "--durability", "sync")
        empty = self.figures()
        self.batch_after(self.index, b"put k %s" % (b"v" * 5000))
        self.assertGreater(self.figures()["log_pending_bytes"], 5000)
        self.ok("sync", self.index)
        self.assertEqual(self.figures()["log_pending_bytes"], 0)
        self.assertGreater(self.figures()["log_bytes"], 5000)
        self.ok("checkpoint", self.index)
        figures = self.figures()
        self.assertEqual((figures["log_bytes"], figures["failure"]), (0, None))
        self.assertGreater(figures["checkpoint_bytes"], empty["checkpoint_bytes"] + 5000)
        self.assertAlmostEqual(figures["checkpoint_timestamp_seconds"], time.time(), delta=DEADLINE)
        self.assertRegex(self.ok("stat", self.index), rb"not durable +0 bytes\n +checkpoint +\d")
        self.assertRegex(self.ok("stat", self.index, "--prometheus"), rb"log_failed{.*} 0\n")

    def test_a_damaged_log_is_refused_and_gives_up_what_comes_before(self):
        self.ok("create", self.index, "--log", self.log)
        for key in ["first", "second", "third", "fourth"]:
            self.ok("put", self.index, key, "v")
        self.ok("remove", self.index)
        [file] = self.log.glob("log.*")
        file.write_bytes(file.read_bytes().replace(b"second", b"sec0nd"))
        self.fails(3, "shmtree recover NEW_NAME --log", "create", self.index, "--log", self.log,
                   "--if-absent")
        self.assertRegex(self.ok("recover", self.index, "--log", self.log), b"1 key; .* lost")
        self.assertEqual(self.entries(), {b"first": b"v"})

    def test_logs_that_release_1_1_0_wrote_and_could_not_open_come_back(self):
        # One has the checkpoint of 7 MB that a queue of 300 jobs outran. One is of a full index.
        jobs = {b"job/%d" % job: b"j" * 1000 for job in range(1007840, 1008140)}
        full = {b"a%d" % key: b"b" * 4000 if key == 100 else b"small" for key in range(100, 200)}
        full |= {b"m%d" % key: b"v" * 100 for key in range(1000000, 1002469)}
        with tarfile.open(Path(__file__).parents[1] / "fixtures/logs-of-1.1.0.tar.xz") as logs:
            for file in filter(tarfile.TarInfo.isfile, logs):
                (self.folder / file.name).parent.mkdir(exist_ok=True)
                (self.folder / file.name).write_bytes(logs.extractfile(file).read())
        for name, entries, max_size in ("outgrown", jobs, 1536 << 10), ("full", full, 1 << 20):
            self.log = self.folder / name
            self.start_up("brought .* back")
            self.assertEqual(self.entries(), entries)
            self.ok("checkpoint", self.index)
            self.assertEqual(self.after_a_restart(), entries)
            figures = self.json("stat", self.index)
            self.assertEqual((figures["max_bytes"], figures["format_version"]), (max_size, 2))
            self.ok("remove", self.index)

    def test_bad_usage_creates_nothing(self):
        self.fails(2, "needs --log", "create", self.index, "--durability", "sync")
        self.fails(2, "a path", "create", self.index, "--log", "")
        self.fails(2, "--delete", "load", self.index, "--log", self.log, "--delete")
        self.fails(2, "no checkpoint", "recover", self.index, "--log", self.folder)
        self.assertNotIn(self.index.encode(), self.ok("list").split())


class Disk(LogTest):
    def setUp(self):
        super().setUp()
        self.fill(ENTRIES, None, "--log", self.log)

    def fails_on_a_bad_disk(self, *arguments, **options):
        result, _ = self.traced("--inject=fdatasync:error=EIO", *arguments, **options)
        self.assertEqual(result.returncode, 3, result.stderr)
        return result.stderr.decode()

    def test_load_does_not_sync_for_each_row(self):
        lasting = b"".join(b'{"key":"%d","value":""}\n' % number for number in range(3000))
        expiring = lasting.replace(b"}", b',"expires_at_ms":%d}' % (1000 * time.time() + 1e7))
        for rows, options, keys in [(lasting, [], 3002), (lasting, ["--delete"], 2),
                                    (expiring, ["--jobs", 2], 3002)]:
            result, syncs = self.traced("-q", "load", self.index, self.file("rows.jsonl", rows),
                                        *options)
            self.assertEqual(result.returncode, 0, result.stderr)
            self.assertIn(syncs, range(1, 30))
            self.assertEqual(len(self.after_a_restart()), keys)

    def test_every_command_reports_a_failed_log_until_a_checkpoint(self):
        self.assertIn("write has been made", self.fails_on_a_bad_disk("put", self.index, "c", 3))
        reads = ["get c", "ttl c", "scan", "count", "dump", "stat", "who", "check", "eviction",
                 "wait c --while 0 --wait 1"]
        writes = ["put k v", "add a 1", "del a", "del none", "pop", "expire a 1", "sync", "load",
                  "create --if-absent", "recover"]
        for status, commands in {0: reads, 3: writes}.items():
            for words in commands:
                with self.subTest(words):
                    subcommand, *rest = words.split()
                    result = self.expect(status, subcommand, self.index, *rest)
                    self.assertRegex(result.stderr.decode(), "log .* failed.*shmtree checkpoint")
        self.assertIn("disk reported an error", self.figures()["failure"])
        self.says("works again", "checkpoint", self.index)
        self.says("^$", "put", self.index, "d", 4)
        self.assertEqual(self.after_a_restart(), ENTRIES | {b"c": b"3", b"d": b"4"})

    def test_the_start_up_line_succeeds_though_the_disk_is_full(self):
        self.ok("remove", self.index)
        result, _ = self.traced("--inject=pwrite64:error=ENOSPC", "create", self.index, "--log",
                                self.log, "--if-absent", calls="pwrite64")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stderr, b"brought .* back, with 2 keys.*\n.*no writes.*no space")
        self.assertIn("no space", self.figures()["failure"])
        self.ok("put", self.index, "c", 3)
        self.assertEqual(self.after_a_restart(), ENTRIES | {b"c": b"3"})

    def test_stat_and_who_show_that_automatic_checkpoints_fail(self):
        rows = b"".join(b"k\t%s\n" % (b"v" * 100000) for _ in range(60))
        after_the_new_log_file = "--inject=/^rename:error=EPERM:when=2"
        result, _ = self.traced(after_the_new_log_file, "load", self.index, "--format", "tsv",
                                stdin=rows, calls="/^rename")
        self.assertEqual(result.returncode, 0, result.stderr)
        told = rb"the last checkpoint failed \d+ s ago: cannot replace .*/checkpoint"
        self.assertRegex(self.ok("stat", self.index), told)
        self.assertRegex(self.ok("who", self.index), told)
        self.says(told.decode(), "who", self.index, "--json")
        self.assertIn("cannot replace", self.figures()["checkpoint_failure"])
        self.assertRegex(self.ok("stat", self.index, "--prometheus"),
                         rb"checkpoint_failure_timestamp_seconds{.*} [1-9]")
        self.ok("checkpoint", self.index)
        self.assertRegex(self.ok("stat", self.index), rb"\n  failed +no\n")
        self.assertIsNone(self.figures()["checkpoint_failure"])

    def test_stat_and_who_show_who_is_taking_a_checkpoint(self):
        tracer = subprocess.Popen(self.tracing("fsync", "--inject=fsync:signal=STOP:when=1") +
                                  words_of(["checkpoint", self.index]))
        self.wait_until(lambda: self.figures()["checkpoint_process_id"])
        taker = self.figures()["checkpoint_process_id"]
        self.addCleanup(tracer.wait, DEADLINE)
        self.addCleanup(os.kill, taker, signal.SIGKILL)
        [thread] = self.json("who", self.index)
        self.assertEqual((thread["process_id"], thread["takes_checkpoint"]), (taker, True))
        for subcommand in "stat", "who":
            self.assertRegex(self.ok(subcommand, self.index), b"process %d has been taking" % taker)

    def test_a_write_that_is_not_durable_still_says_what_it_did(self):
        for words, told in [("pop", r"is:\ta\t1"), ("exchange b 3", r"is:\t2"),
                            ("pop --wait 1", r"is:\tb\t3"), ("load --atomic", "loaded 1 row")]:
            subcommand, *rest = words.split()
            message = self.fails_on_a_bad_disk(subcommand, self.index, *rest, stdin=b"row\n")
            self.assertRegex(message, "write has been made.*" + re.escape(told))
            self.ok("checkpoint", self.index)
