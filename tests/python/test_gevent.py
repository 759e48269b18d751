"""Greenlets share a thread and take turns on its stack. Each test is a program of its own, since
gevent patches the whole interpreter."""

import importlib.util
import textwrap
import unittest

from scratch import IndexTest

PROLOGUE = """
import gevent, os, shmtree, signal, sys, time
index = shmtree.Index(sys.argv[1])
"""


@unittest.skipUnless(importlib.util.find_spec("gevent"), "needs gevent")
class GeventTest(IndexTest):
    def run_patched(self, program, patch="patch_all()"):
        return self.run_program(f"from gevent.monkey import patch_all; {patch}"
                                + PROLOGUE + textwrap.dedent(program))

    def test_each_wait_lets_other_greenlets_run_and_is_ended_by_them(self):
        program = """
            waits = [lambda *limit: index.wait_pop_first("a", *limit),
                     lambda *limit: index.wait_pop_last("b", *limit),
                     lambda *limit: index.wait_for_entry("c", *limit),
                     lambda *limit: index.wait_for_change("d", *limit),
                     lambda *limit: index.wait_while("e", None, *limit)]
            def begin(*limit):
                greenlets = [gevent.spawn(lambda wait=wait: wait(*limit)) for wait in waits]
                gevent.sleep(0)
                return greenlets
            index.clear()
            index["d"] = "same"
            print([one.get() for one in begin(0.01)])
            for wait in waits:
                assert gevent.spawn(gevent.with_timeout, 0.01, wait, timeout_value=1).get() == 1
            gevent.killall(begin())
            greenlets = begin()
            index.update(a="", b="", c="", d="same", e="")
            print([one.get() for one in greenlets])"""
        for patch in {}, {"patch": ""}:
            self.assertEqual(self.run_patched(program, **patch).splitlines(),
                             ["[None, None, False, False, False]",
                              "[(b'a', b''), (b'b', b''), True, True, True]"])

    def test_the_main_greenlet_waits_for_a_timeout_a_signal_or_another_process(self):
        self.assertEqual(self.run_patched("""
            with gevent.Timeout(0.01, False):
                index.wait_for_change("job")
            signal.signal(signal.SIGALRM, lambda *_: sys.exit())
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.01)
                index.wait_pop_first("job")
            except SystemExit:
                put = "import shmtree, sys; shmtree.Index(sys.argv[1]).add('job')"
                os.posix_spawn(sys.executable, [sys.executable, "-c", put, index.name], os.environ)
            print(index.wait_pop_first("job"))"""), "(b'job', b'1')")

    def test_many_greenlets_need_few_threads_and_those_that_are_killed_lose_no_job(self):
        self.run_patched("""
            names = [f"{number:03}" for number in range(300)]
            workers = [gevent.spawn(index.wait_pop_first, "job/") for _ in names * 2]
            watchers = [gevent.spawn(index.wait_while, name, None) for name in names]
            gevent.spawn(int).join()  # All before it have begun.
            assert len(os.listdir("/proc/self/task")) <= 33
            gevent.killall(workers[::2], block=False)
            index.put_many((prefix + name, "") for prefix in ("job/", "") for name in names)
            gevent.joinall(workers + watchers)
            jobs = [one.value[0].decode() for one in workers if isinstance(one.value, tuple)]
            assert sorted(jobs) == ["job/" + name for name in names]
            assert all(one.value for one in watchers)""")

    def test_a_greenlet_goes_on_waiting_in_a_forked_child(self):
        # gevent's own waitpid waits for ever if the child has ended before its fork has returned.
        self.run_patched("""
            import warnings
            warnings.simplefilter("ignore", DeprecationWarning)  # For a fork beside threads.
            waiting = gevent.spawn(index.wait_while, "k", None)
            gevent.sleep(0)
            if (child := os.fork()) == 0:
                gevent.reinit()
                index["k"] = ""
                os._exit(not waiting.get(timeout=10))
            assert os.waitpid(child, 0)[1] == 0 and waiting.get()""",
                         "patch_all(os=False, signal=False, subprocess=False)")

    def test_the_greenlets_of_many_requests_use_and_interleave_their_transactions(self):
        self.run_patched("""
            def step(own, key):
                gevent.sleep(0)
                own.add(key)
                list(own.scan())
            def fan_out(own):
                gevent.joinall([gevent.spawn(step, own, key) for key in "xy"], raise_error=True)
            gevent.joinall([gevent.spawn(index.transact, fan_out) for _ in range(5)],
                           raise_error=True)""")
        self.assertEqual(self.index, {b"x": b"5", b"y": b"5"})

    def test_a_codec_may_switch_greenlets_in_any_call(self):
        self.run_patched("""
            class Switching(shmtree.BaseIndex):
                def dumps(self, value): return gevent.sleep(0) or value
                def loads(self, stored): return gevent.sleep(0) or stored.decode()
            def work(own, name):
                a, b = name + "a", name + "b"
                own.put_many({a: a, b: b})
                assert own.get_many([a, b]) == [a, b] == [v for _, v in own.scan(prefix=name)]
                assert [own.exchange(a, b), own.pop(a), own.setdefault(a, a)] == [a, b, a]
                assert not own.compare_and_swap(a, b, b)
            coded = Switching(index.name)
            gevent.joinall([gevent.spawn(run, coded, name) for run, name in
                            zip([work, shmtree.transact(work)] * 2, "1234")], raise_error=True)""")
        self.assertEqual(len(self.index), 8)

    def test_a_transaction_ends_with_its_greenlet_and_outlasts_its_index(self):
        self.run_patched("""
            def write(own, key, seconds):
                own[key] = ""
                gevent.sleep(seconds)
            killed = gevent.spawn(index.transact, write, "killed", 1000)
            kept = gevent.spawn(index.transact, write, "kept", 0.01)
            gevent.sleep(0)
            index.close()
            killed.kill()
            kept.get()""")
        self.assertEqual(list(self.index), [b"kept"])
