import multiprocessing
import pickle

import shmtree
from scratch import IndexTest

DEADLINE_SECONDS = 60


@shmtree.transact
def pay(transaction, payer, payee, amount=1):
    transaction[payer] = str(int(transaction[payer]) - amount)
    transaction[payee] = str(int(transaction[payee]) + amount)
    return amount


def pay_often(index):
    """Returns the totals that it has seen."""
    totals = set()
    for _ in range(1000):
        pay(index, "ann", "bob")
        with index.view() as then:
            totals.add(sum(map(int, then.values())))
    return totals


class TransactionTest(IndexTest):
    def test_with_commits_at_its_end_unless_it_is_left_by_an_exception_or_aborted(self):
        with self.index.transaction() as transaction:
            transaction.update(a="1", b="2")
            self.assertEqual((transaction, self.index), ({b"a": b"1", b"b": b"2"}, {}))
        with self.assertRaises(ZeroDivisionError), self.index.transaction() as transaction:
            transaction.clear()
            transaction["c"] = str(1 / 0)
        with self.index.transaction() as transaction:
            del transaction["a"]
            transaction.abort()
        self.assertEqual(self.index, {b"a": b"1", b"b": b"2"})

    def test_a_change_to_what_was_read_is_a_conflict_and_a_put_reads_nothing(self):
        with self.assertRaises(shmtree.ConflictError), self.index.transaction() as transaction:
            transaction["copy"] = transaction.get("k", "missing")
            self.index["k"] = "1"
        with self.index.transaction() as transaction:
            transaction["new"] = "mine"
            self.index["new"] = "theirs"
        self.assertEqual(self.index, {b"k": b"1", b"new": b"mine"})

    def test_only_the_last_run_gives_its_result_or_its_exception(self):
        def run(transaction, fails_at):
            seen = transaction.add("count", 0)
            if seen < 3:
                self.index.add("count")
            if seen in fails_at:
                raise LookupError(seen)
            transaction["last"] = str(seen)
            return seen

        self.assertEqual(self.index.transact(run, fails_at=[1]), 3)
        self.index.clear()
        self.assertRaisesRegex(LookupError, "3", self.index.transact, run, [0, 3])
        self.assertNotIn("last", self.index)

    def test_a_conflict_does_not_swallow_an_interrupt(self):
        def run(transaction):
            if "k" not in transaction:
                self.index["k"] = "v"
                raise KeyboardInterrupt

        self.assertRaises(KeyboardInterrupt, self.index.transact, run)

    def test_endless_conflicts_end_at_the_timeout(self):
        with shmtree.Index(self.index.name, timeout=0.02) as index:
            with self.assertRaisesRegex(shmtree.TimedOutError, "conflicts"):
                index.transact(lambda transaction: (transaction.get("k"), index.add("k")))

    def test_a_function_may_end_its_transaction_and_cannot_keep_it(self):
        for ending, expected in ("abort", {}), ("commit", {b"k": b"v"}):
            self.index.transact(lambda own: (own.put("k", "v"), getattr(own, ending)()))
            self.assertEqual(self.index, expected)
        kept, scan = self.index.transact(lambda own: (own, own.scan()))
        self.assertRaisesRegex(ValueError, "transaction .* is closed", kept.get, "k")
        self.assertRaisesRegex(ValueError, "closed", next, scan)

    def test_a_function_that_would_run_after_its_transaction_is_refused(self):
        async def coroutine(own):
            own["k"] = "v"

        async def async_generator(own):
            yield own.put("k", "v")

        def generator(*arguments):
            yield arguments[0].put("k", "v")

        for function, cause in [(coroutine, "async def"), (async_generator, "async def"),
                                (lambda own: (own.add("n"), coroutine(own))[1], "async def"),
                                (generator, "generator"),
                                (lambda own: (own[key] for key in "ab"), "generator")]:
            self.assertRaisesRegex(TypeError, cause, shmtree.transact(function), self.index)
        self.assertEqual(self.index, {})
        self.assertEqual(list(self.index.transact(lambda own: (-n for n in [own.add("n")]))), [-1])

    def test_a_decorated_function_joins_a_transaction_that_it_is_given(self):
        self.index.update(ann="5", bob="0")
        with self.index.transaction() as both:
            self.assertEqual([pay(both, "ann", "bob"), pay(both, "ann", "bob", amount=2)], [1, 2])
            self.assertEqual(self.index["bob"], b"0")
        self.assertEqual(self.index, {b"ann": b"2", b"bob": b"3"})

    def test_processes_lose_no_payment_and_their_views_see_none_in_part(self):
        self.index.update(ann="3000", bob="0")
        with multiprocessing.get_context("fork").Pool(3) as pool:
            totals = pool.map_async(pay_often, [self.index] * 3).get(DEADLINE_SECONDS)
        self.assertEqual((totals, self.index), ([{3000}] * 3, {b"ann": b"0", b"bob": b"3000"}))


class ViewTest(IndexTest):
    def test_a_view_keeps_its_instant_until_it_and_its_scans_have_ended(self):
        self.index["k"] = "old"
        with self.index.view() as then:
            self.index.update(k="new", other="")
            self.assertEqual(then.snapshot(self.folder() / "snapshot"), 1)
            self.assertRaises(shmtree.ReadOnlyError, then.put, "k", "v")
            self.assertRaisesRegex(TypeError, "pass its index", pickle.dumps, then)
            scan = then.scan()
        self.assertEqual(self.index.stat()["views"], 1)
        self.assertEqual(list(scan), [(b"k", b"old")])
        self.assertEqual(self.index.stat()["views"], 0)

    def test_a_view_expires_past_the_limit(self):
        self.index.put_many((f"{number:05}", "old") for number in range(20_000))
        self.index.set_view_limit(8192)
        with self.index.view() as then:
            self.index.clear()
            self.assertRaises(shmtree.ViewExpiredError, then.get, "00000")
