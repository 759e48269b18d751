"""`shmtree stress` passes a sound index, and fails one that is meddled with."""

import contextlib
import os
import signal
import tempfile
import time
from pathlib import Path
from unittest import mock

from harness import DEADLINE, CommandTest


class Stress(CommandTest):
    def test_kills_and_stops_lose_nothing(self):
        report = self.json("stress", self.index, "--kills", 500, "--stop", "--keys", 4000)
        self.assertEqual((report["kills"], report["nodes_used"]), (500, 2))
        for counter in ["stops", "recoveries", "splits", "consolidations", "acknowledged_writes"]:
            self.assertGreater(report[counter], 0, counter)
        self.assertNotIn(self.index.encode(), self.ok("list").split())

    def test_large_values_timeouts_and_a_full_index_lose_nothing(self):
        self.ok("stress", self.index, "--kills", 150, "--stop", "--timeout", "5ms",
                "--max-value-size", "20K", "--max-size", "2M")

    def test_an_index_with_keys_is_refused(self):
        self.fill({b"precious": b""})
        self.fails(2, "has keys", "stress", self.index)
        self.assertEqual(self.entries(), {b"precious": b""})

    def start_stress(self, *options):
        self.ok("create", self.index)
        stress = self.start("stress", self.index, "--seconds", DEADLINE, "--processes", 2, *options)
        self.wait_until(self.entries)
        return stress

    def assert_caught(self, stress, pattern, meddle=lambda: None):
        def ended():
            meddle()
            return stress.poll() is not None
        self.wait_until(ended)
        self.assertRegex(stress.stderr.read().decode(), pattern)
        self.assertEqual(stress.returncode, 1)

    def a_worker(self, stress):
        threads = self.json("who", self.index)
        return next(thread["process_id"] for thread in threads
                    if thread["process_id"] != stress.pid)

    def test_a_lost_write_is_caught(self):
        self.assert_caught(self.start_stress(), "is missing|did not find it",
                           lambda: self.ok("del", self.index, "--all"))

    def test_a_wrong_value_is_caught(self):
        def spoil():
            keys = self.ok("scan", self.index, "--keys-only").split()
            lines = b"".join(b"put %s spoilt --if-present\n" % key for key in keys)
            self.ok("batch", self.index, stdin=lines)
        self.assert_caught(self.start_stress(), "value that nobody wrote|did not find it", spoil)

    def test_a_stray_key_is_caught(self):
        stress = self.start_stress()
        self.ok("put", self.index, "stray", "")
        self.assert_caught(stress, "key that nobody wrote")

    def test_a_hang_is_caught(self):
        stress = self.start_stress("--hang-after", 2)
        os.kill(self.a_worker(stress), signal.SIGSTOP)
        self.assert_caught(stress, "hang: worker")

    def test_a_crash_is_caught(self):
        stress = self.start_stress()
        os.kill(self.a_worker(stress), signal.SIGUSR1)
        self.assert_caught(stress, "crashed with signal")


class Random(CommandTest):
    def setUp(self):
        super().setUp()
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(dir="/dev/shm")))
        self.enterContext(mock.patch.dict(os.environ, TMPDIR=str(self.folder)))

    def test_some_seeds_find_nothing_and_leave_nothing(self):
        # The first has all of these figures, for a host that gets no further.
        report = self.json("stress", "--workload", "random", "--seed", 9, "--seconds", 15)
        for figure in ["kills", "restarts", "acknowledged_writes", "refused_writes"]:
            self.assertGreater(report[figure], 0, figure)
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_a_failure_prints_the_command_that_replays_it(self):
        stress = self.start("stress", "--workload", "random", "--seconds", DEADLINE)
        while stress.poll() is None:
            for checkpoint in self.folder.glob("*/log/checkpoint"):
                with contextlib.suppress(OSError), open(checkpoint, "r+b") as file:
                    file.write(b"spoilt")
            time.sleep(0.001)
        *_, trial, fault, kept, replay = stress.stderr.read().decode().splitlines()
        self.ok("remove", kept.split("'")[1], "--if-present")
        self.assertEqual(stress.returncode, 1)
        self.assertIn("checkpoint", fault)

        again = self.start(*replay.split("to replay: shmtree ")[1].split())
        self.assertEqual(again.stderr.readline().decode().split(": ")[2].strip(),
                         trial.split(": ")[2])
        again.terminate()
        self.assertEqual(again.wait(DEADLINE), 3)

    def test_the_seed_alone_chooses(self):
        self.fails(2, "--kills is not for", "stress", "--workload", "random", "--kills", 5)
        self.fails(2, "--trials is for", "stress", "--trials", 5)
