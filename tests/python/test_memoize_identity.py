"""memoize never returns the result of another call: of other arguments, or of another function."""

import collections
import dataclasses
import datetime
import decimal
import enum
import fractions
import functools
import math
import os
import pathlib
import random
import subprocess
import sys
import textwrap
import typing

import shmtree
from scratch import DEADLINE_SECONDS, IndexTest

Pair = collections.namedtuple("Pair", "left right")
Access = enum.IntFlag("Access", "READ WRITE")
T = typing.TypeVar("T")


class TaggedPair(Pair):
    pass


@dataclasses.dataclass
class Query(typing.Generic[T]):
    text: T


class Page(Query):
    __slots__ = ["__number"]

    def turned_to(self, number):
        self.__number = number
        return self


@dataclasses.dataclass
class Rows(list):
    pass


class Zone(datetime.tzinfo):
    pass


def tagged(thing, tag):
    thing.tag = tag
    return thing


NOON, HOUR = datetime.datetime(2030, 1, 1, 12), datetime.timedelta(hours=1)
ATOMS = [None, 0, 1, True, False, 1.0, 0.0, -0.0, math.nan, -math.nan, 0j, -0j, 10**5000, "", "1",
         "a", "1,1", "'", "\udc80", b"1", decimal.Decimal("1"), decimal.Decimal("1.0"),
         pathlib.Path("1"), pathlib.PurePath("1"), NOON, NOON.replace(fold=1), NOON.date(),
         NOON.time(), NOON.replace(tzinfo=datetime.timezone(HOUR)),
         NOON.replace(tzinfo=datetime.timezone(HOUR, "UTC+01:00 ")), HOUR, Access.READ,
         Access.READ | Access.WRITE, int, Query, Page]


def some_value(chance, atoms, depth=2):
    if depth == 0 or chance.random() < 0.6:
        return chance.choice(atoms)
    a, b = (some_value(chance, atoms, depth - 1) for _ in range(2))
    return chance.choice([
        (a,), (a, b), [a, b], {"a": a, "b": b}, {"b": b, "a": a}, {chance.choice(atoms)},
        Pair(a, b), tagged(TaggedPair(a, a), b), Query(a), tagged(Query(a), b),
        Page(a).turned_to(b)])


def observe(value):
    """All that a function can see of a value, but for its address."""
    if isinstance(value, type):
        return value.__name__
    if type(value) in (int, float):
        return hex(value) if type(value) is int else (repr(value), math.copysign(1, value))
    if not isinstance(value, (tuple, list, set, dict, Query)):
        return repr(value)
    items = value.items() if type(value) is dict else () if isinstance(value, Query) else value
    attributes = [(name, observe(part)) for name, part in getattr(value, "__dict__", {}).items()]
    return (type(value).__name__, list(map(observe, items)), attributes,
            observe(getattr(value, "_Page__number", None)))


def all_kinds(a=0, /, b=0, c=0, *rest, d=0, **more):
    return observe((a, b, c, rest, d, more))


def few(a, b=0):
    return observe((a, b))


@functools.wraps(few)
def wrapper(*arguments, **keywords):
    return observe((arguments, keywords))


class Shop:
    def method(self, a=0, b=0, **more):
        return observe((a, b, more))


def outcome(function, arguments, keywords):
    try:
        return function(*arguments, **keywords)
    except TypeError as error:
        return str(error)


class ArgumentTest(IndexTest):
    def test_calls_that_a_function_can_tell_apart_never_share_a_result(self):
        seed = int(os.environ.get("SHMTREE_SEED", random.randrange(2**32)))
        print(f"SHMTREE_SEED={seed}")
        chance, index = random.Random(seed), self.create(kind=shmtree.PickleIndex)
        pairs = [(function, index.memoize(name=str(number))(function))
                 for number, function in enumerate([all_kinds, few, wrapper, Shop().method])]
        for _ in range(200):
            # Few atoms and parameters, so that many calls are nearly alike.
            start = chance.randrange(len(ATOMS))
            atoms, names = ATOMS[start:start + 2], chance.sample("abcdef", 2)
            function, memoized = chance.choice(pairs)
            for _ in range(40):
                call = ([some_value(chance, atoms) for _ in range(chance.choice([0, 1, 1, 2]))],
                        {name: chance.choice(atoms)
                         for name in chance.sample(names, chance.choice([0, 0, 1, 2]))})
                self.assertEqual(outcome(memoized, *call), outcome(function, *call))
        self.assertGreater(sum(memoized.cache_info().hits for _, memoized in pairs), 500)

    def test_what_cannot_be_told_from_its_like_needs_a_key(self):
        @dataclasses.dataclass
        class Local:
            pass

        cycle = []
        cycle.append(cycle)
        for value in (Local, Local(), type("Query", (), {}), Rows(), tagged(Query(1), object()),
                      NOON.replace(tzinfo=Zone()), fractions.Fraction(1), cycle):
            self.assertRaisesRegex(TypeError, "key=", self.index.memoize()(few), value)


PROLOGUE = """
import functools, shmtree, sys
memoize = shmtree.JsonIndex(sys.argv[1]).memoize()
def price(): return 1
def times(get_factor):
    def decorate(function):
        @functools.wraps(function)
        def call(): return function() * get_factor()
        return call
    return decorate
def plus(term, function):
    return functools.wraps(function)(lambda: function() + term)
def show(function, *arguments):
    try:
        print(memoize(function)(*arguments), end=" ")
    except TypeError as error:
        print(*(remedy for remedy in ("name=", "key=") if remedy in str(error)), end=" ")
"""


class FunctionTest(IndexTest):
    def test_functions_that_share_a_name_are_told_apart_or_refused(self):
        for expected, program in [
            ("2 3", "for n in 1, 2: show(plus(n, price))"),
            ("1 2", "for n in 1, 2: show(times(lambda n=n: n)(price))"),
            ("name= name=", "for n in 1, 2: show(times(n.__int__)(price))"),
            ("name= name=", "for n in 1, 2: show({0: n}.get, 0)"),
            ("name=", "settings = {}; show(times(lambda of=settings: len(of))(price))"),
            ("1 2", "def f(): return 1\nshow(f)\ndef f(): return 2\nshow(f)"),
            ("1 2", "for n in 1, 2:\n  def f(n=n): return n\n  show(f)"),
            ("1 name=", "for n in 1, 2:\n  def f(n=n.__int__): return n()\n  show(f)"),
            ("1 name=", "class C:\n  def f(): return 1\n"
                        "  for n in 1, 2: show(times(n.__int__)(f))"),
            ("1 key=", "def f(C): return C.n\nfor n in 1, 2:\n  class C: n = n\n  show(f, C)"),
            ("name=", "exec('def f(): return 1', space := {}); show(space['f'])"),
            ("6 1", "import math; show(math.factorial, 3); price = functools.cache(price); "
                    "show(price)"),
        ]:
            self.assertEqual(self.run_program(PROLOGUE + program), expected, program)

    def test_programs_share_a_function_only_if_it_is_the_same_code_in_the_same_file(self):
        def run(folder, source, *arguments, **options):
            (folder / "rates.py").write_text(PROLOGUE + textwrap.dedent(source))
            return subprocess.run([sys.executable, "-B", *arguments, self.index.name], cwd=folder,
                                  stdout=subprocess.PIPE, text=True, check=True,
                                  timeout=DEADLINE_SECONDS, **options).stdout.strip()

        here, there, imported = self.folder(), self.folder(), ["-c", "import rates"]
        source = "RATE = {}\ndef rate(): return RATE{}\nshow(rate)".format
        self.assertEqual([run(here, source(1, ""), *imported), run(there, source(2, ""), *imported),
                          run(here, "\n" + source(3, ""), *imported),
                          run(here, source(1, " * 4"), *imported),
                          run(here, "", "-", input=PROLOGUE + source(5, ""))],
                         ["1", "2", "1", "4", "name="])
        self.assertEqual([self.run_program(PROLOGUE + source(rate, "")) for rate in (6, 7)],
                         ["6", "7"])
