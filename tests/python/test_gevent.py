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
    def run_patched(self, program):
        return self.run_program("from gevent import monkey; monkey.patch_all()"
                                + PROLOGUE + textwrap.dedent(program))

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
