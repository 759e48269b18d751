import functools
import multiprocessing
import os
import pickle

import shmtree
from scratch import IndexTest
from shmtree import ErrorCode

DEADLINE_SECONDS = 60
WORKERS = 3
ROUNDS = 1000


def count_and_claim(index, worker):
    """Returns the keys that this worker was the one to set, and then the one to pop."""
    claimed, popped = [], []
    for number in range(ROUNDS):
        index.add("count")
        if index.setdefault(f"claim/{number}", str(worker)) == str(worker).encode():
            claimed.append(number)
        if index.pop(f"job/{number}", None) is not None:
            popped.append(number)
    return claimed, popped


class ProcessTest(IndexTest):
    def run_pool(self, method, function, arguments):
        with multiprocessing.get_context(method).Pool(WORKERS) as pool:
            return pool.map_async(function, arguments, chunksize=1).get(DEADLINE_SECONDS)

    def test_workers_lose_no_update_and_claim_each_key_once_under_every_start_method(self):
        for method in multiprocessing.get_all_start_methods():
            with self.subTest(method):
                index = self.create(node_bits=9)
                index.put_many((f"job/{number}", "") for number in range(ROUNDS))
                results = self.run_pool(method, functools.partial(count_and_claim, index),
                                        range(WORKERS))
                self.assertEqual(int(index["count"]), WORKERS * ROUNDS)
                for shares in zip(*results):
                    self.assertEqual(sorted(sum(shares, [])), list(range(ROUNDS)))

    def test_a_forked_child_uses_the_handle_itself_and_its_close_spares_the_parent(self):
        shmtree.remove(self.index.name)

        def child():
            with self.index:
                self.index.add("count")

        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join(DEADLINE_SECONDS)
        self.assertEqual((process.exitcode, self.index.add("count")), (0, 2))

    def test_a_forked_child_detaches_though_threads_of_its_parent_were_waiting(self):
        self.run_program("""if True:
            import os, shmtree, sys, threading, warnings
            warnings.simplefilter("ignore", DeprecationWarning)  # For a fork beside threads.
            sys.setswitchinterval(1000)  # So that a thread is asleep when its start returns.
            index = shmtree.Index(sys.argv[1])
            for wait in index.wait_pop_first, index.wait_for_change:
                threading.Thread(target=wait, args=["job"], daemon=True).start()
            if os.fork() == 0:
                index.add("count")
                index.close()
                with open("/proc/self/maps") as maps:
                    os._exit(index.name in maps.read())
            assert os.wait()[1] == 0""")
        self.assertEqual(self.index["count"], b"1")

    def test_a_child_that_is_forked_in_a_transaction_may_close_the_index_and_commit(self):
        def fork(own):
            own.add("count")
            if not children:
                children.append(os.fork())
            if children == [0]:
                self.index.close()

        children, status = [], 1
        try:
            self.index.transact(fork)
            status = 0
        finally:
            if children == [0]:
                os._exit(status)
        self.assertEqual((os.waitpid(children[0], 0)[1], self.index["count"]), (0, b"2"))

    def test_a_pickled_handle_keeps_its_options(self):
        with shmtree.Index(self.index.name, read_only=True) as reader:
            pickled = pickle.dumps(reader)
        self.assertRaisesRegex(ValueError, "closed", pickle.dumps, reader)
        with pickle.loads(pickled) as copy, self.fails_with(ErrorCode.READ_ONLY):
            copy["k"] = "v"

    def test_a_worker_does_not_recreate_a_removed_index_and_its_error_reaches_the_parent(self):
        shmtree.remove(self.index.name)
        with self.fails_with(ErrorCode.NO_SUCH_INDEX) as caught:
            self.run_pool("fork", len, [self.index])
        self.assertIn(self.index.name, str(caught.exception))
