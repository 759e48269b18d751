"""Times to live, and eviction."""

import itertools
import time

from harness import CommandTest


class Expiry(CommandTest):
    def setUp(self):
        super().setUp()
        self.ok("create", self.index)

    def assert_lives(self, key, seconds):
        self.assertAlmostEqual(self.ttl(key), seconds - 50, delta=50)

    def test_a_key_goes_when_its_time_has_come(self):
        self.ok("put", self.index, "brief", "v", "--ttl", "1ms")
        self.ok("put", self.index, "long", "v", "--ttl", "2d")
        self.wait_until(lambda: self.entries() == {b"long": b"v"})
        self.assert_lives("long", 2 * 86400)
        for words in ["get brief", "ttl brief", "expire brief 1h", "expire brief --never"]:
            subcommand, *rest = words.split()
            self.no(subcommand, self.index, *rest)
        figures = self.json("stat", self.index)
        self.assertEqual(figures["keys"], 1)
        self.assertEqual(figures["expired_keys"] + figures["expirations"], 1)

    def test_erasing_a_range_takes_back_the_room_of_its_expired_keys(self):
        lines = b"".join(b"put %d %s --ttl 100ms\n" % (n, b"v" * 100) for n in range(500))
        self.ok("batch", self.index, stdin=lines + b"put lasting v\n")
        self.wait_until(lambda: self.ok("count", self.index) == b"1\n")
        self.assertEqual(self.ok("del", self.index, "--all"), b"1\n")
        figures = self.json("stat", self.index)
        self.assertEqual((figures["nodes_used"], figures["expirations"]), (2, 500))

    def test_expire_sets_a_time_takes_it_away_or_erases(self):
        self.ok("put", self.index, "k", "v")
        self.assertEqual(self.ok("ttl", self.index, "k"), b"never\n")
        self.ok("expire", self.index, "k", "1h")
        self.assert_lives("k", 3600)
        self.ok("expire", self.index, "6b", "--never", "--hex")
        self.assertEqual(self.ok("ttl", self.index, "k"), b"never\n")
        self.assertEqual(self.entries(), {b"k": b"v"})
        self.ok("expire", self.index, "k", 0)
        self.assertEqual(self.entries(), {})

    def test_a_lease_is_taken_once_and_renewed_only_by_its_holder(self):
        put = ["put", self.index, "lease"]
        self.no(*put, "ann", "--if-present", "--ttl", "1h")
        self.ok(*put, "ann", "--if-absent", "--ttl", "1h")
        self.no(*put, "bob", "--if-absent", "--ttl", "2h")
        self.no(*put, "bob", "--if-equal", "bob", "--ttl", "2h")
        self.assert_lives("lease", 3600)
        self.ok(*put, "ann", "--if-equal", "ann", "--ttl", "3h")
        self.assert_lives("lease", 3 * 3600)
        self.ok(*put, "cy", "--if-present", "--ttl", "4h")
        self.assert_lives("lease", 4 * 3600)
        self.assertEqual(self.entries(), {b"lease": b"cy"})
        self.ok(*put, "cy")
        self.assertEqual(self.ok("ttl", self.index, "lease"), b"never\n")

    def test_each_write_of_a_value_sets_the_time_keeps_it_or_takes_it_away(self):
        for frame in ["put k v --ttl 1h\n{} {}\n", "put k v --ttl 1h\nbegin\n{} {}\ncommit\n"]:
            for write in ["put k w", "put k w --if-present", "put k w --if-equal v",
                          "exchange k w"]:
                lines = "".join(frame.format(write, option) + "ttl k\nget k\n"
                                for option in ["--ttl 2h", "--keep-ttl", ""])
                answers = self.ok("batch", self.index, stdin=lines.encode())
                times = [rb"7[12]\d\d\.\d+", rb"3[56]\d\d\.\d+", b"never"]
                pattern = b"(?s)" + b".*".join(rb"\t%s\nok\tw\n" % left for left in times)
                self.assertRegex(answers, pattern, lines)
        self.assertEqual(self.ok("exchange", self.index, "k", "x", "--ttl", "1h"), b"w\n")
        self.ok("put", self.index, "k", "y", "--keep-ttl")
        self.assert_lives("k", 3600)
        self.ok("put", self.index, "new", "v", "--if-absent", "--keep-ttl")
        self.assertEqual(self.ok("ttl", self.index, "new"), b"never\n")

    def test_a_load_gives_a_time_to_the_rows_that_have_no_deadline_or_keeps_their_keys(self):
        plain = b'{"key":"old","value":"1"}\n{"key":"new","value":"2"}\n'
        dated = b'{"key":"own","value":"3","expires_at_ms":%d}\n' % (time.time() * 1e3 + 3 * 36e5)
        ways = [[], ["--jobs", 2], ["--atomic"]]
        for way, rows in itertools.product(ways, [plain, plain + dated]):
            load = ["load", self.index, "--format", "jsonl", *way]
            self.ok("batch", self.index, stdin=b"del --all\nput old v --ttl 1h\n")
            self.expect(0, *load, "--keep-ttl", stdin=rows)
            self.assert_lives("old", 3600)
            self.assertEqual(self.ok("batch", self.index, stdin=b"ttl new\nget old\n"),
                             b"ok\tnever\nok\t1\n")
            self.expect(0, *load, "--ttl", "2h", stdin=rows)
            for key, hours in [("old", 2), ("new", 2), ("own", 3)][:rows.count(b"\n")]:
                self.assert_lives(key, hours * 3600)

    def test_the_time_of_an_add_counts_only_for_a_new_key(self):
        sums = [self.ok("add", self.index, "n", 1, *options)
                for options in [["--ttl", "1h"], ["--ttl", "9h"], []]]
        self.assertEqual(sums, [b"1\n", b"2\n", b"3\n"])
        self.assert_lives("n", 3600)

    def test_in_a_transaction_the_times_are_set_by_the_commit_alone(self):
        self.ok("put", self.index, "old", "v")
        lines = (b"begin\nput a v --ttl 1h\nput b v --if-absent --ttl 2h\nadd n 1 --ttl 3h\n"
                 b"put a w --if-equal v --ttl 5h\nexpire old 4h\nttl old\nttl none\n")
        answers = self.ok("batch", self.index, stdin=lines + b"abort\nttl old\ncount\n")
        self.assertRegex(answers, rb"\nok\t14[34]\d\d\.\d{3}\nno\nok\nok\tnever\nok\t1\n$")
        self.ok("batch", self.index, stdin=lines + b"commit\n")
        for key, hours in {"a": 5, "b": 2, "n": 3, "old": 4}.items():
            self.assert_lives(key, hours * 3600)

    def test_a_bad_time_changes_nothing(self):
        self.ok("put", self.index, "k", 1)
        for pattern, words in [
            ("at least 1ms", "put k 2 --ttl 0"), ("a time", "put k 2 --ttl -1"),
            ("a time", "add k 1 --ttl soon"), ("TIME or --never", "expire k"),
            ("--ttl.*--keep-ttl", "put k 2 --ttl 1h --keep-ttl"),
            ("at least 1ms", "exchange k 2 --ttl 0"), ("at least 1ms", "load --ttl 0"),
            ("writes no value", "load --delete --keep-ttl"),
            ("not both", "expire k 0 --never"), ("a time", "expire k -1"),
        ]:
            subcommand, *rest = words.split()
            self.fails(2, pattern, subcommand, self.index, *rest)
        self.assertEqual(self.entries(), {b"k": b"1"})


class Eviction(CommandTest):
    ROWS = b"".join(b"%d\t%s\n" % (number, b"v" * 200) for number in range(10000))

    def load(self, status):
        self.expect(status, "load", self.index, "--format", "tsv", stdin=self.ROWS)

    def test_an_index_that_evicts_is_never_full(self):
        self.ok("create", self.index, "--max-size", "1M", "--evict")
        self.load(0)
        self.ok("get", self.index, 9999)
        self.no("get", self.index, "nothing")
        self.no("get", self.index, "nothing")
        figures = self.json("stat", self.index)
        self.assertEqual([figures[name] for name in ["evicts", "hits", "misses"]], [True, 1, 2])
        self.assertEqual(figures["keys"] + figures["evictions"], 10000)
        self.assertRegex(self.ok("stat", self.index), rb"(?s)\nevicts +yes\n.*\nmisses +2\n")
        self.assertRegex(self.ok("stat", self.index, "--prometheus"), rb"misses_total{.*} 2\n")

    def test_it_can_be_switched(self):
        self.ok("create", self.index, "--max-size", "1M")
        for word, status in [("off", 3), ("on", 0), ("off", 3)]:
            self.assertEqual(self.expect(0, "eviction", self.index, word).stderr, b"")
            self.assertEqual(self.ok("eviction", self.index).decode(), word + "\n")
            self.load(status)
        self.fails(2, "on or off", "eviction", self.index, "yes")

    def test_it_needs_a_size(self):
        self.fails(2, "--evict needs --max-size", "create", self.index, "--evict")
        self.ok("create", self.index)
        self.assertIn(b"256 GiB", self.expect(0, "eviction", self.index, "on").stderr)
