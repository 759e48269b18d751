import asyncio
import collections
import dataclasses
import datetime
import decimal
import enum
import functools
import inspect
import pathlib
import pickle
import sys
import unittest

import shmtree
from scratch import DEADLINE_SECONDS, IndexTest

Pair = collections.namedtuple("Pair", "left right")
Colour = enum.IntEnum("Colour", "RED GREEN")


@dataclasses.dataclass
class Point:
    x: int


def with_connection(function):
    connection = object()

    @functools.wraps(function)
    def call(*arguments, **keywords):
        return function(connection, *arguments, **keywords)
    return call


@with_connection
def user_name(connection, user):
    return f"user {user}"


class Unreadable:
    def __reduce__(self):
        return int, ("not a number",)


class MemoizeTest(IndexTest):
    def setUp(self):
        self.index = self.create(kind=shmtree.JsonIndex, node_bits=9)
        self.calls = 0

    def count(self, first=None, second=None, **rest):
        """Numbers its calls."""
        self.calls += 1
        return self.calls

    def test_a_result_is_kept_until_it_expires_or_is_cleared(self):
        count = self.index.memoize(datetime.timedelta(minutes=1), name="count")(self.count)
        other = self.index.memoize(name="other")(self.count)
        self.assertEqual([count(1), count(first=1), other(1), count(1, a=1, b=2),
                          count(a=1, b=2, first=1)], [1, 1, 2, 3, 3])
        key = count.cache_key(1)
        self.assertAlmostEqual(self.index.ttl(key), 60, delta=DEADLINE_SECONDS)
        self.index.expire(key, 0)
        self.assertEqual([count(1), count.cache_clear(), count(1), other(1)], [4, 2, 5, 2])
        self.assertEqual(count.cache_info(), (2, 4, 0))
        self.assertEqual(count.__doc__, "Numbers its calls.")

    def test_different_arguments_have_different_keys_however_long_they_and_the_name_are(self):
        count = self.index.memoize(name="n" * 1000)(self.count)
        noon = datetime.datetime(2030, 1, 1, 12)
        values = [None, 1, 1.0, True, "1", b"1", "\udc80", (1,), [1], {1}, {1: 1}, {"1": 1}, (1, 2),
                  ((1,), 2), "1,2", Pair(1, 2), Point(1), Point(2), Point, Colour.RED, Colour.GREEN,
                  decimal.Decimal(1), pathlib.Path("1"), noon, noon.date(),
                  noon.replace(tzinfo=datetime.timezone.utc), "x" * 9999 + "a", "x" * 9999 + "b"]
        for _ in range(2):
            self.assertEqual(list(map(count, values)), list(range(1, len(values) + 1)))

    def test_processes_share_results_whatever_their_hashes_are(self):
        program = """if True:
            import shmtree, sys
            @shmtree.JsonIndex(sys.argv[1]).memoize(ttl=60)
            def who(letters): return sys.argv[2]
            print(who(set("abcdefgh")))"""
        self.assertEqual([self.run_program(program, seed, PYTHONHASHSEED=seed) for seed in "12"],
                         ["1", "1"])

    def test_the_first_call_returns_what_later_ones_do_and_none_is_a_result(self):
        results = iter([(1, 2), None, "text"])
        take = self.index.memoize(name="take")(lambda _: next(results))
        self.assertEqual([take(1), take(1), take(2), take(2)], [[1, 2], [1, 2], None, None])
        raw = self.create().memoize(name="take")(lambda: next(results))
        self.assertEqual([raw(), raw()], [b"text", b"text"])

    def test_methods_and_async_functions(self):
        @dataclasses.dataclass
        class Shop:
            number: int
            connection: object

            @self.index.memoize(name="price", key=lambda shop, item: (shop.number, item))
            async def price(shop, item):
                await asyncio.sleep(0)
                return self.count()

        self.assertTrue(inspect.iscoroutinefunction(Shop.price))
        self.assertEqual([asyncio.run(Shop(number, object()).price("tea")) for number in (1, 2, 1)],
                         [1, 2, 1])

    def test_what_could_give_a_wrong_result_is_refused_with_the_remedy(self):
        memoize = self.index.memoize
        for remedy, call in [("key=", lambda: memoize(name="count")(self.count)(object())),
                             ("name=", lambda: memoize()(self.count)),
                             ("name=", lambda: memoize()(lambda: 1)),
                             ("parentheses", lambda: memoize(self.count)),
                             ("list", lambda: memoize(name="g")(lambda: (yield)))]:
            self.assertRaisesRegex(TypeError, remedy, call)
        self.assertRaisesRegex(ValueError, "ttl", memoize, 0)
        self.assertRaises(ZeroDivisionError, memoize(name="f")(lambda: 1 / 0))
        self.assertEqual(len(self.index), 0)

    def test_a_decorator_below_may_supply_an_argument(self):
        memoized = self.index.memoize()(user_name)
        self.assertEqual([memoized(7), memoized(user=8), memoized(7)],
                         ["user 7", "user 8", "user 7"])
        self.assertEqual(memoized.cache_info().hits, 1)

    @unittest.skipIf(sys.version_info < (3, 14), "annotations are evaluated at once")
    def test_an_annotation_may_name_a_class_that_is_defined_later(self):
        class User:
            @self.index.memoize(name="load")
            def load(number: int) -> User:  # noqa: F821
                return number

        self.assertEqual(User.load(1), 1)

    def test_a_result_that_cannot_be_kept_is_returned_with_one_warning(self):
        small = self.create(max_size=2**20, evict=True)
        read_only = shmtree.Index(small.name, read_only=True)
        self.addCleanup(read_only.close)
        pickled = self.create(kind=shmtree.PickleIndex)
        for index, result, cause in [
                (self.index, {1}, "JSON"), (self.index, float("inf"), "JSON"),
                (pickled, sys.stdout, "pickle"), (pickled, Unreadable(), "not a number"),
                (small, 1, "JsonIndex"), (small, bytes(2**21), "full|maximum"),
                (small, bytes(2**24 + 1), "value"), (read_only, b"", "read")]:
            memoized = index.memoize(name="f")(lambda: result)
            with self.assertWarnsRegex(RuntimeWarning, f"could not keep.*({cause})") as caught:
                self.assertIs(memoized(), result)
                self.assertIs(memoized(), result)
            self.assertEqual((len(caught.warnings), caught.filename), (1, __file__))
            self.assertEqual((memoized.cache_info(), len(index)), ((0, 2, 2), 0))
        with self.assertWarnsRegex(RuntimeWarning, "closed"):
            self.assertEqual(pickled.memoize(name="f")(pickled.close)(), None)
        small.set_eviction(False)
        self.assertRaises(shmtree.FullError, small.memoize(name="f")(lambda: bytes(2**21)))

    def test_a_result_that_cannot_be_read_back_is_computed_again(self):
        index = self.create(kind=shmtree.PickleIndex)
        count = index.memoize(name="count")(self.count)
        with shmtree.Index(index.name) as raw:
            raw[count.cache_key()] = pickle.dumps(Point(1)).replace(b"Point", b"Moved")
        with self.assertWarnsRegex(RuntimeWarning, "could not read.*Moved"):
            self.assertEqual([count(), count()], [1, 1])
        self.assertEqual(count.cache_info(), (1, 1, 1))

    def test_handles_with_other_codecs_do_not_misread_each_others_results(self):
        with shmtree.StrIndex(self.index.name) as text:
            for index in self.index, text:
                self.assertEqual(index.memoize(name="f")(lambda: "a")(), "a")
