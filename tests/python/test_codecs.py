import fractions
import pickle
import zlib

import shmtree
from scratch import IndexTest


class Compressed(shmtree.BaseIndex[bytes]):
    dumps = staticmethod(zlib.compress)
    loads = staticmethod(zlib.decompress)


class CodecTest(IndexTest):
    def open(self, kind):
        index = kind(self.index.name)
        self.addCleanup(index.close)
        return index

    def test_every_call_takes_and_gives_values(self):
        for kind, a, b in [(shmtree.StrIndex, "é", "b" * 3000), (Compressed, b"a", b"b"),
                           (shmtree.JsonIndex, {"a": [1, None]}, "b" * 3000),
                           (shmtree.PickleIndex, fractions.Fraction(1, 3), {1})]:
            with self.subTest(kind.__name__):
                index = pickle.loads(pickle.dumps(self.open(kind)))
                index.put_many({"a": a, "b": b})
                self.assertEqual(
                    [index["a"], index.get_many("b c".split()), index.floor("az"), dict(index),
                     index.view()["b"], ("a", a) in index.items(), b in index.values(),
                     index.transact(lambda own: own.exchange("a", b)), index.replace("b", a),
                     index.compare_and_swap("a", a, a), index.compare_and_swap("a", b, a),
                     index.setdefault("c", b), index.put_if_absent("c", a), index.pop("c"),
                     index.erase_if_equal("b", a), index.popitem()],
                    [a, [b, None], (b"a", a), {b"a": a, b"b": b}, b, True, True, a, True, False,
                     True, b, False, b, True, (b"a", a)])

    def test_json_is_compact_and_null_is_a_value(self):
        index = self.open(shmtree.JsonIndex)
        index.update(a={"é": [1, 2]}, null=None)
        self.assertEqual(self.index["a"].decode(), '{"é":[1,2]}')
        self.assertEqual([index["null"], index.get("null", 0), index.pop("null")], [None] * 3)
        self.assertNotIn(("null", None), index.items())
        self.assertEqual((index.add("count", 2), index["count"]), (2, 2))

    def test_what_add_leaves_is_a_number_to_pickle(self):
        index = self.open(shmtree.PickleIndex)
        self.assertEqual([index.add("up"), index.transact(lambda own: own.add("down", -2))],
                         [1, -2])
        self.assertEqual(index, {b"up": 1, b"down": -2})
        self.assertTrue(index.erase_if_equal("up", 1))
        for stored in "", "-", "1x":
            self.index["k"] = stored
            self.assertRaises(shmtree.DecodeError, index.get, "k")

    def test_get_many_tells_a_stored_none_from_a_missing_key(self):
        index, missing = self.open(shmtree.PickleIndex), object()
        index["none"] = None
        self.assertEqual(index.get_many(["none", "other", ""], missing), [None, missing, missing])

    def test_a_condition_compares_values_however_they_are_spelled(self):
        index = self.open(shmtree.JsonIndex)
        self.index["k"] = '{"b": 2, "a": 1}'
        self.assertFalse(index.erase_if_equal("k", {"a": 1}))
        self.assertTrue(index.compare_and_swap("k", {"a": 1, "b": 2}, 3))
        self.assertEqual(self.index["k"], b"3")

    def test_what_a_codec_cannot_write_changes_nothing(self):
        self.assertRaises(TypeError, self.open(shmtree.StrIndex).put, "k", b"\xff")
        self.assertRaises(TypeError, self.open(shmtree.JsonIndex).put_many, {"a": 1, "b": {1}})
        self.assertRaises(ValueError, self.open(shmtree.JsonIndex).put, "k", float("nan"))
        self.assertRaisesRegex(TypeError, "JsonIndex", self.index.put, "k", {})
        self.assertEqual(self.index, {})

    def test_what_a_codec_cannot_read_is_not_lost(self):
        index = self.open(shmtree.JsonIndex)
        self.index["k"] = "{"
        self.assertRaisesRegex(shmtree.DecodeError, "b'k'.*shmtree.Index", index.pop, "k")
        with self.assertRaises(shmtree.DecodeError) as caught:
            index.pop_first()
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((error.key, error.value), (b"k", b"{"))
