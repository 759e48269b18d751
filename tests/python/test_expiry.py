import itertools
import math
import pickle
from datetime import timedelta

import shmtree
from scratch import DEADLINE_SECONDS, IndexTest

KINDS = [shmtree.Index, shmtree.StrIndex, shmtree.JsonIndex, shmtree.PickleIndex]


def method(name):
    return lambda index, *arguments, ttl: getattr(index, name)(*arguments, ttl=ttl)


def put_many(index, key, value, ttl):
    index.put_many({"first": "", key: value}, ttl=ttl)


def swap(index, key, value, ttl):
    index.compare_and_swap(key, "v", value, ttl=ttl)


# Each with a key that it writes.
WRITES = [*itertools.product([method("put"), method("exchange"), put_many], ["old", "new"]),
          (method("replace"), "old"), (swap, "old"),
          (method("put_if_absent"), "new"), (method("setdefault"), "new")]


class ExpiryTest(IndexTest):
    def assert_left(self, index, key, seconds):
        self.assertTrue(seconds - DEADLINE_SECONDS <= index.ttl(key) <= seconds, index.ttl(key))

    def test_every_kind_of_index_and_its_transactions_set_and_read_times_to_live(self):
        def work(index):
            index.put("put", "v", ttl=100)
            self.assertTrue(index.put_if_absent("lease", "v", ttl=timedelta(days=2, seconds=1)))
            self.assertFalse(index.put_if_absent("lease", "w", ttl=1))
            self.assertEqual([index.add("rate", ttl=300.5), index.add("rate", 2, ttl=1)], [1, 3])
            self.assertEqual(index.add("rate", ttl=shmtree.KEEP_TTL), 4)
            index.put("later", "v", ttl=None)
            self.assertEqual([index.ttl("later"), index.ttl("none"), index.ttl("")],
                             [math.inf, None, None])
            self.assertEqual([index.expire("later", 400), index.expire("none", 1)], [True, False])

        for kind in KINDS:
            for run in work, shmtree.transact(work):
                index = self.create(kind=kind)
                run(index)
                self.assertEqual(index["lease"], b"v" if kind is shmtree.Index else "v")
                for key, left in {"put": 100, "lease": 172801, "rate": 300.5, "later": 400}.items():
                    self.assert_left(index, key, left)

    def test_every_write_of_a_value_sets_the_time_keeps_it_or_takes_it_away(self):
        class Overriding(shmtree.Index):
            def get(self, key, default=None):
                return super().get(key, default)

        keep = pickle.loads(pickle.dumps(shmtree.KEEP_TTL))
        for kind in KINDS + [Overriding]:
            index = self.create(kind=kind)
            for (write, key), (ttl, old, new), large, run in itertools.product(
                    WRITES, [(200, 200, 200), (keep, 100, math.inf), (None, math.inf, math.inf)],
                    ["", "x" * 5000], [lambda work: work(index), index.transact]):
                index.clear()
                index.put("old", "v", ttl=100)
                run(lambda own: write(own, key, "w" + large, ttl=ttl))
                self.assertEqual(len(index[key]), len("w" + large))
                self.assert_left(index, key, old if key == "old" else new)

    def test_a_lease_is_renewed_only_by_its_holder(self):
        leases = self.create(kind=shmtree.JsonIndex)
        ann, bob = {"host": "a", "pid": 1}, {"host": "b", "pid": 2}
        self.assertEqual([leases.setdefault("lease", one, ttl=ttl)
                          for one, ttl in [(ann, 100), (bob, 900)]], [ann, ann])
        self.assertFalse(leases.compare_and_swap("lease", bob, bob, ttl=900))
        self.assert_left(leases, "lease", 100)
        self.assertTrue(leases.compare_and_swap("lease", {"pid": 1, "host": "a"}, ann, ttl=200))
        self.assert_left(leases, "lease", 200)
        self.assertTrue(leases.compare_and_swap("lease", ann, ann, ttl=0.001))
        self.assertTrue(leases.wait_while("lease", ann, DEADLINE_SECONDS))
        self.assertFalse(leases.compare_and_swap("lease", ann, ann, ttl=200))
        leases.put("lease", bob, ttl=shmtree.KEEP_TTL)  # A time that has passed is not kept.
        self.assertEqual((leases["lease"], leases.ttl("lease")), (bob, math.inf))

    def test_a_time_can_be_taken_away_or_end_at_once(self):
        index = self.index
        for change, left in [(lambda: index.expire("k", None), math.inf),
                             (lambda: index.expire("k", math.inf), math.inf),
                             (lambda: index.expire("k", 1e300), math.inf),
                             (lambda: index.update(k="w"), math.inf),
                             (lambda: index.expire("k", 0), None),
                             (lambda: index.expire("k", timedelta(seconds=-1)), None)]:
            index.put("k", "v", ttl=100)
            change()
            self.assertEqual(index.ttl("k"), left)

    def test_the_shortest_time_is_rounded_up_and_then_the_key_is_missing(self):
        self.index.put("k", "v", ttl=1e-9)
        self.assertTrue(self.index.wait_while("k", "v", DEADLINE_SECONDS))
        self.assertEqual(dict(self.index), {})

    def test_a_bad_time_is_refused_and_nothing_is_written(self):
        for ttl, error in [(0, ValueError), (-1, ValueError), (math.nan, ValueError),
                           (timedelta(), ValueError), ("5", TypeError)]:
            for write, key in WRITES:
                self.assertRaisesRegex(error, "ttl", write, self.index, key, "v", ttl=ttl)
            self.assertRaisesRegex(error, "ttl", self.index.add, "k", ttl=ttl)
        self.assertEqual(len(self.index), 0)

    def test_an_index_evicts_only_while_it_is_asked_to(self):
        def fill(prefix):
            for number in range(5000):
                cache[f"{prefix}{number}"] = bytes(500)

        cache = self.create(max_size=2**20, evict=True)
        fill("a")
        self.assertEqual([cache.get("a0"), cache.get("a4999")], [None, bytes(500)])
        statistics = cache.stat()
        self.assertEqual([statistics[name] for name in ("hits", "misses", "evictions")],
                         [1, 1, 5000 - len(cache)])
        cache.set_eviction(False)
        self.assertRaises(shmtree.FullError, fill, "b")
        cache.set_eviction(True)
        fill("b")
