"""Waiting for entries and for keys, in threads."""

import functools
import math
import os
import signal
import threading
import time
from datetime import timedelta

import shmtree
from scratch import DEADLINE_SECONDS, SignalTest


class KeyWaitTest(SignalTest):
    def waits(self):
        index = self.index
        return [functools.partial(*parts) for parts in [
            (index.wait_pop_first, "job/"), (index.wait_pop_last, "job/"),
            (index.wait_for_entry, "job/"), (index.wait_for_change, "job/1"),
            (index.wait_while, "job/1", None)]]

    def test_another_thread_runs_and_ends_each_wait(self):
        self.keep_the_gil()
        results = []
        for wait in self.waits():
            self.index.clear()
            self.later(self.index.put_many, {"job/1": "a", "job/2": "b"})
            results.append(wait(DEADLINE_SECONDS))
        self.assertEqual(results, [(b"job/1", b"a"), (b"job/2", b"b"), True, True, True])

    def test_a_stream_of_signals_neither_ends_a_wait_nor_prolongs_it(self):
        end, heard = time.monotonic() + DEADLINE_SECONDS, []
        self.alarm(lambda *_: heard.append(self.assertLess(time.monotonic(), end)), 0.002, 0.002)
        for wait, nothing in zip(self.waits(), [None, None, False, False, False]):
            start = time.monotonic()
            self.assertIs(wait(timeout=timedelta(milliseconds=50)), nothing)
            self.assertGreaterEqual(time.monotonic() - start, 0.05)
            self.assertIs(wait(0), nothing)
            self.assertRaisesRegex(ValueError, "timeout", wait, math.nan)
            self.assertRaisesRegex(TypeError, "timeout", wait, "1")
        self.assertTrue(heard)

    def test_ctrl_c_ends_each_wait(self):
        self.handle(signal.SIGINT, signal.default_int_handler)
        end = time.monotonic() + DEADLINE_SECONDS
        for wait in self.waits():
            for send in (lambda number: os.kill(os.getpid(), number), signal.raise_signal):
                with self.assertRaises(KeyboardInterrupt):
                    self.later(send, signal.SIGINT)
                    wait(DEADLINE_SECONDS)
        self.assertLess(time.monotonic(), end)

    def test_a_ctrl_c_that_cuts_no_sleep_short_is_heard_once(self):
        heard, wake_ups = [], self.wake_ups()

        def handler(*_):
            heard.append(self.index.put("job/1", "a"))

        self.handle(signal.SIGINT, handler)
        for count, wait in enumerate(self.waits(), 1):
            self.index.clear()
            self.later(signal.raise_signal, signal.SIGINT)
            self.assertTrue(wait(DEADLINE_SECONDS))
            self.assertEqual((len(heard), wake_ups()), (count, [signal.SIGINT]))

    def test_a_job_that_comes_together_with_a_ctrl_c_stays_in_the_index(self):
        self.handle(signal.SIGINT, signal.default_int_handler)
        self.keep_the_gil()
        with self.assertRaises(KeyboardInterrupt):
            self.later(lambda: (signal.raise_signal(signal.SIGINT), self.index.put("job/1", "a")))
            self.index.wait_pop_first("job/", DEADLINE_SECONDS)
        self.assertTrue(self.index.wait_for_entry("job/", DEADLINE_SECONDS))

    def test_a_write_of_the_same_value_during_a_handler_is_a_change(self):
        self.index["k"] = "v"
        self.alarm(lambda *_: self.index.put("k", "v"), 0.02, 0.02)
        self.assertTrue(self.index.wait_for_change("k", DEADLINE_SECONDS))

    def test_closing_the_handle_ends_each_wait(self):
        errors = []

        def wait_for_ever(wait):
            try:
                wait()
            except ValueError as error:
                errors.append(error)

        threads = [threading.Thread(target=wait_for_ever, args=[wait], daemon=True)
                   for wait in self.waits()]
        self.keep_the_gil()  # So that each is asleep before the next starts.
        for thread in threads:
            thread.start()
        self.index.close()
        for thread in threads:
            thread.join(DEADLINE_SECONDS)
        self.assertEqual(len(errors), len(threads))

    def test_wait_while_compares_values_as_get_gives_them(self):
        self.index.update(spaced='{"a": 1}', null="null", empty="")
        with shmtree.JsonIndex(self.index.name, read_only=True) as coded:
            for index, key, value, differs in [
                    (coded, "spaced", {"a": 1}, False), (coded, "spaced", {"a": 2}, True),
                    (coded, "null", None, False), (coded, "missing", None, False),
                    (self.index, "empty", "", False), (self.index, "empty", None, True),
                    (self.index, "missing", "", True)]:
                self.assertIs(index.wait_while(key, value, 0.002), differs, (key, value))
            self.later(self.index.put, "spaced", "2")
            self.assertTrue(coded.wait_while("spaced", {"a": 1}, DEADLINE_SECONDS))

    def test_a_key_that_cannot_exist_is_not_waited_for(self):
        self.assertRaises(shmtree.EmptyKeyError, self.index.wait_for_change, "", DEADLINE_SECONDS)
        self.assertRaises(shmtree.EmptyKeyError, self.index.wait_while, "", None, DEADLINE_SECONDS)
