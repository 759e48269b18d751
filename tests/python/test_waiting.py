"""The GIL and signals, while a stopped process holds the latch that a call needs."""

import contextlib
import os
import random
import signal
import threading
import time

import shmtree
from scratch import DEADLINE_SECONDS, SignalTest

WRITER = """
import shmtree, sys
index = shmtree.Index(sys.argv[1])
batch = [("held", bytes([size % 256]) * size) for size in range(900, 1000)]
index.put_many(batch)
print(flush=True)
while True: index.put_many(batch)
"""


class BusyTest(SignalTest):
    def test_no_interrupt_of_a_loop_is_swallowed(self):
        seed = int(os.environ.get("SHMTREE_SEED", random.randrange(2**32)))
        print(f"SHMTREE_SEED={seed}")
        chance, index = random.Random(seed), self.index
        index.update(a="1", b="2", c="3")
        self.alarm(signal.default_int_handler, 0)

        def repeat_until_interrupted(work):
            end = time.monotonic() + DEADLINE_SECONDS
            signal.setitimer(signal.ITIMER_REAL, chance.uniform(1e-5, 1e-3))
            while time.monotonic() < end:
                work()

        for work in (lambda: list(index.scan(limit=3)), lambda: next(index.scan()),
                     lambda: index.view().get("a"), lambda: index.transact(len)):
            for _ in range(100):
                self.assertRaises(KeyboardInterrupt, repeat_until_interrupted, work)

    def test_a_call_that_loses_every_race_ends_at_the_timeout_or_by_a_signal(self):
        rival, end = self.index, time.monotonic() + DEADLINE_SECONDS

        def overtake():
            self.assertLess(time.monotonic(), end)
            rival.add("k")

        class Coded(shmtree.StrIndex):
            def loads(self, stored):
                overtake()
                return "same"

        class Overriding(shmtree.Index):
            def get(self, key, default=None):
                value = super().get(key, default)
                overtake()
                return value

            def put_if_absent(self, key, value):
                return False

        overtake()
        self.alarm(signal.default_int_handler, 0)
        for kind, call, *arguments in [(Coded, "pop", "k"), (Coded, "erase_if_equal", "k", "same"),
                                       (Coded, "compare_and_swap", "k", "same", "new"),
                                       (Overriding, "pop", "k"), (Overriding, "setdefault", "new")]:
            for timeout in 0, 0.02:
                with kind(rival.name, timeout=timeout) as index:
                    start = time.monotonic()
                    self.assertRaises(shmtree.TimedOutError, getattr(index, call), *arguments)
                    self.assertGreaterEqual(time.monotonic() - start, timeout)
            with kind(rival.name) as index, self.assertRaises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.005)
                getattr(index, call)(*arguments)

    def test_a_call_that_does_not_wait_keeps_the_gil(self):
        self.keep_the_gil()
        go, ran = threading.Event(), []
        other = threading.Thread(target=lambda: ran.append(go.wait()))
        other.start()
        go.set()
        for _ in range(5000):
            self.index["k"] = self.index.get("k", "v")
            list(self.index.scan())
        self.assertEqual(ran, [])
        other.join()

    def test_the_interpreter_exits_cleanly_under_busy_daemon_threads(self):
        program = """if True:
            import shmtree, sys, threading, time
            index = shmtree.JsonIndex(sys.argv[1])
            def forever(work):
                while True: work(index)
            for work in (len, lambda index: index.transact(lambda own: own.put("k", len(own)))):
                threading.Thread(target=forever, args=[work], daemon=True).start()
            time.sleep(0.02)"""
        self.run_program(program)


class WaitingTest(SignalTest):
    def setUp(self):
        self.index = self.create(timeout=DEADLINE_SECONDS)
        # That needs the leaf alone. A put may also time out on the allocator's latch.
        self.writer = self.stop_a_writer(WRITER, shmtree.TimedOutError,
                                         lambda probe: probe.erase_range(prefix="probe"))

    @contextlib.contextmanager
    def before_the_timeout(self):
        start = time.monotonic()
        yield
        self.assertLess(time.monotonic() - start, DEADLINE_SECONDS)

    def test_other_threads_run_while_a_call_waits(self):
        self.later(self.writer.kill)
        self.assertEqual(self.index.add("count"), 1)

    def test_ctrl_c_ends_a_wait_and_nothing_is_written(self):
        self.handle(signal.SIGINT, signal.default_int_handler)
        index, wake_ups = self.index, self.wake_ups()
        for call in (lambda: index.put("k", "v"), lambda: index.put_many({"k": "v"}), index.clear,
                     lambda: index.transact(lambda own: own.put("k", "v"))):
            # The second goes to the timer's own thread, and so cuts no sleep short.
            for send in (lambda number: os.kill(os.getpid(), number), signal.raise_signal):
                with self.before_the_timeout(), self.assertRaises(KeyboardInterrupt):
                    self.later(send, signal.SIGINT)
                    call()
                self.assertEqual(wake_ups(), [signal.SIGINT])
        self.writer.kill()
        self.assertEqual(("k" in index, "held" in index), (False, True))

    def test_a_handler_runs_during_a_wait_and_may_use_the_index(self):
        def handler(*_):
            signal.setitimer(signal.ITIMER_REAL, 0)
            self.writer.kill()
            self.index.add("count", 10)

        self.alarm(handler, 0.02, 0.02)
        self.assertEqual(self.index.add("count"), 11)

    def test_a_handler_may_use_the_transaction_whose_commit_it_interrupts(self):
        def handler(*_):
            signal.setitimer(signal.ITIMER_REAL, 0)
            self.writer.kill()
            transaction["late"] = "v"

        with self.index.transaction() as transaction:
            transaction["k"] = "v"
            self.alarm(handler, 0.02, 0.02)
        self.assertEqual(self.index.get_many(["k", "late"]), [b"v", b"v"])

    def test_a_stream_of_signals_neither_ends_a_wait_nor_prolongs_it_forever(self):
        with shmtree.Index(self.index.name, timeout=0.1) as index:
            end = time.monotonic() + DEADLINE_SECONDS
            self.alarm(lambda *_: self.assertLess(time.monotonic(), end), 0.002, 0.002)
            for call in (lambda: index.put("k", "v"), lambda: index.put_many({"k": "v"})):
                start = time.monotonic()
                self.assertRaisesRegex(shmtree.TimedOutError, str(self.writer.pid), call)
                self.assertGreaterEqual(time.monotonic() - start, 0.1)

    def test_a_batch_goes_on_through_a_ctrl_c_that_the_program_handles(self):
        heard = []
        self.handle(signal.SIGINT, lambda *_: heard.append("k" in self.index))
        self.later(lambda: (os.kill(os.getpid(), signal.SIGINT), time.sleep(0.03),
                            self.writer.kill()))
        self.index.put_many({"k": "v"})
        self.assertEqual(heard, [True])

    def test_a_waiting_transaction_keeps_other_threads_out_and_survives_a_close(self):
        transaction, errors = self.index.transaction(), []
        transaction["k"] = "v"

        def meddle():
            try:
                transaction["other"] = "v"
            except RuntimeError as error:
                errors.append(str(error))
            transaction.close()
            self.writer.kill()

        self.keep_the_gil()  # So that it runs only once the commit waits.
        self.later(meddle)
        transaction.commit()
        self.assertRegex(errors[0], "one thread at a time")
        self.assertEqual(self.index.get_many(["k", "other"]), [b"v", None])
