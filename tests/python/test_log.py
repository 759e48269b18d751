import os
import pickle
import threading
import time

import shmtree
from scratch import DEADLINE_SECONDS, SignalTest

SYNCER = """
import shmtree, sys
index = shmtree.Index(sys.argv[1], manual_checkpoints=True)
print(flush=True)
while True: index["other"] = ""
"""


class LogTest(SignalTest):
    def setUp(self):
        self.log = self.folder() / "log"
        self.index = self.create(log=self.log, timeout=DEADLINE_SECONDS)

    def test_an_index_comes_back_from_its_log_until_that_is_removed(self):
        name, pickled = self.index.name, pickle.dumps(self.index)
        self.index.put("k", "v", ttl=1000)
        self.assertRaises(shmtree.Error, shmtree.remove_log, self.log)
        self.index.close()
        shmtree.remove(name)
        self.assertRaises(shmtree.NoSuchIndexError, len, pickle.loads(pickled))
        with shmtree.Index(name, log=str(self.log)) as index:
            self.assertEqual(index["k"], b"v")
            self.assertAlmostEqual(index.ttl("k"), 1000, delta=DEADLINE_SECONDS)
        shmtree.remove(name)
        self.assertEqual([shmtree.remove_log(self.log) for _ in range(2)], [True, False])
        self.assertRaises(shmtree.NoSuchIndexError, shmtree.Index, name, log=self.log)

    def test_closing_syncs_the_log_whatever_else_still_has_the_handle(self):
        index = self.create(log=self.folder(), durability="sync")
        waiting = threading.Thread(target=self.assertRaises,
                                   args=(ValueError, index.wait_pop_first, "job/"))
        self.addCleanup(waiting.join)
        self.addCleanup(index.close)  # Or after a failure it would wait for ever.
        waiting.start()
        other = shmtree.Index(index.name)
        watcher = shmtree.Index(index.name, read_only=True)
        self.addCleanup(watcher.close)
        for writer in other, index:
            writer["k"] = "v"
            scan = writer.scan()
            writer.close()
            self.assertEqual(watcher.stat()["log_pending_bytes"], 0)
            self.assertEqual(next(scan), (b"k", b"v"))

    def test_a_log_can_be_removed_as_soon_as_a_handle_that_has_waited_is_closed(self):
        def interrupt(*_):
            raise InterruptedError

        with self.assertRaises(InterruptedError):
            self.alarm(interrupt, 0.05)
            self.index.wait_for_change("k")
        self.index.close()
        shmtree.remove(self.index.name)
        self.assertTrue(shmtree.remove_log(self.log))

    def test_durability_says_when_a_write_is_on_the_disk(self):
        added, file, name = self.create(), self.folder() / "snapshot", self.fresh_name()
        added.add_log(self.folder(), "sync")
        added.snapshot(file)
        with shmtree.restore(name, file, log=self.folder(), durability="sync") as restored:
            for index in self.index, added, restored, self.create(log=self.folder(),
                                                                  durability="sync"):
                index["k"] = "v"
                self.assertEqual(index.stat()["log_pending_bytes"] == 0, index is self.index)
                index.sync()
                self.assertEqual(index.stat()["log_pending_bytes"], 0)

    def test_a_handle_can_leave_checkpoints_to_a_call(self):
        size = 5 * 2**20
        with shmtree.Index(self.index.name, manual_checkpoints=True) as index:
            index["k"] = bytes(size)
            self.assertGreater(index.stat()["log_bytes"], size)
            index.checkpoint()
            self.assertEqual(index.stat()["log_bytes"], 0)
            self.assertGreater(index.stat()["checkpoint_bytes"], size)

    def test_the_status_tells_why_the_last_checkpoint_failed(self):
        self.assertIsNone(self.create().log_status())
        self.assertFalse(any(self.index.log_status().values()))
        self.index["k"] = "v"
        checkpoint = os.path.join(self.log, "checkpoint")
        os.remove(checkpoint)
        os.mkdir(checkpoint)
        self.assertRaises(shmtree.Error, self.index.checkpoint)
        status = self.index.log_status()
        self.assertIn("is a directory", status["checkpoint_failure"])
        self.assertAlmostEqual(status["checkpoint_failure_time_ms"] / 1000, time.time(), delta=60)
        os.rmdir(checkpoint)
        self.index.checkpoint()
        self.assertFalse(any(self.index.log_status().values()))

    def test_options_that_would_promise_nothing_are_refused(self):
        for options in {"durability": "write"}, {"log": ""}, {"log": self.log, "durability": "on"}:
            self.assertRaises(ValueError, shmtree.Index, self.index.name, **options)
        self.assertRaises(ValueError, self.index.add_log, self.log, "on")

    def test_other_threads_run_while_a_put_waits_for_the_disk(self):
        self.index["k"] = "v"
        self.keep_the_gil()
        go, ran = threading.Event(), []
        other = threading.Thread(target=lambda: ran.append(go.wait()))
        self.addCleanup(other.join)
        other.start()
        go.set()
        end = time.monotonic() + DEADLINE_SECONDS / 2  # Before the GIL is taken by force.
        while not ran and time.monotonic() < end:
            self.index["k"] = "v"
        self.assertEqual(ran, [True])

    def test_a_write_that_is_not_durable_is_made_once_whatever_signals_come(self):
        def commit_twice():
            transaction = index.transaction()
            transaction.add("count")
            try:
                transaction.commit()
            finally:
                self.assertRaisesRegex(ValueError, "closed", transaction.commit)

        self.stop_a_writer(SYNCER, shmtree.NotDurableError, lambda probe: probe.put("probe", ""))
        with shmtree.Index(self.index.name, timeout=0.05) as index:
            self.alarm(lambda *_: None, 0.002, 0.002)
            for count, call in enumerate([lambda: index.add("count"), commit_twice,
                                          lambda: index.transact(lambda own: own.add("count"))], 1):
                self.assertRaises(shmtree.NotDurableError, call)
                self.assertEqual(int(index["count"]), count)
