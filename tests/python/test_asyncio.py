import asyncio
import os
import random
import sys
import time
import unittest

import shmtree
from scratch import DEADLINE_SECONDS, IndexTest
from shmtree._conditions import Sleeper

PRODUCER = """
import shmtree, sys, time
index = shmtree.Index(sys.argv[1])
for number in range(int(sys.argv[2])):
    index[f"job/{number}"] = str(number)
    time.sleep(0.0005)
"""


def threads():
    return set(os.listdir("/proc/self/task"))


class AsyncioTest(IndexTest, unittest.IsolatedAsyncioTestCase):
    async def begin(self, waits):
        """Returns their tasks, which are all waiting by then."""
        tasks = list(map(asyncio.ensure_future, waits))
        for _ in range(2):
            await asyncio.sleep(0)
        return tasks

    async def results(self, tasks):
        return await asyncio.wait_for(asyncio.gather(*tasks, return_exceptions=True),
                                      DEADLINE_SECONDS)

    def waits(self, timeout=None):
        index = self.index
        return [index.wait_pop_first_async("a", timeout), index.wait_pop_last_async("b", timeout),
                index.wait_for_entry_async("c", timeout), index.wait_for_change_async("d", timeout),
                index.wait_while_async("e", None, timeout)]

    async def test_each_wait_times_out_or_is_ended_by_another_task(self):
        self.index["d"] = "same"
        self.assertEqual(await self.results(self.waits(0.01)), [None, None, False, False, False])
        tasks = await self.begin(self.waits())
        self.index.update(a1="", a2="", b1="", b2="", c="", d="same", e="")
        self.assertEqual(await self.results(tasks), [(b"a1", b""), (b"b2", b""), True, True, True])

    async def test_a_task_that_is_cancelled_as_its_job_comes_leaves_it_to_the_next(self):
        tasks = await self.begin(self.index.wait_pop_first_async() for _ in range(2))
        self.index["job"] = "1"
        tasks[0].cancel()
        self.assertEqual((await self.results(tasks))[1], (b"job", b"1"))

    async def test_no_job_is_lost_or_doubled_under_cancellations_and_timeouts(self):
        seed = int(os.environ.get("SHMTREE_SEED", random.randrange(2**32)))
        print(f"SHMTREE_SEED={seed}")
        chance, jobs, done = random.Random(seed), 500, []
        loop = asyncio.get_running_loop()

        async def work():
            while producer.returncode is None or self.index:
                task = asyncio.ensure_future(
                    self.index.wait_pop_first_async("job/", chance.uniform(0, 0.005)))
                loop.call_later(chance.uniform(0, 0.005), task.cancel)
                await asyncio.wait([task])
                if not task.cancelled() and task.result():
                    done.append(int(task.result()[1]))

        producer = await asyncio.create_subprocess_exec(sys.executable, "-c", PRODUCER,
                                                        self.index.name, str(jobs))
        self.assertEqual(await self.results(work() for _ in range(4)), [None] * 4)
        self.assertEqual(sorted(done), list(range(jobs)))

    async def test_many_waiters_need_few_threads_and_none_of_the_executor(self):
        asyncio.get_running_loop().set_debug(False)
        before, names = threads(), [f"{number:03}" for number in range(300)]
        tasks = await self.begin(self.index.wait_pop_first_async("job/") for _ in names)
        self.assertEqual(len(threads() - before), 1)
        tasks += await self.begin(self.index.wait_for_change_async(name) for name in names)
        self.assertLessEqual(len(threads() - before), 32)
        self.assertTrue(await asyncio.wait_for(asyncio.to_thread(bool, 1), DEADLINE_SECONDS))
        self.index.put_many((prefix + name, "") for prefix in ("job/", "") for name in names)
        self.assertEqual(await self.results(tasks),
                         [(f"job/{name}".encode(), b"") for name in names] + [True] * len(names))

    async def test_waits_go_on_in_an_index_that_has_no_room_for_more_threads(self):
        index = self.create(max_threads=2)
        tasks = await self.begin(index.wait_while_async(key, None) for key in "abcd")
        end = time.monotonic() + DEADLINE_SECONDS
        while len(Sleeper.running) > 1:  # Until all but one have been refused.
            self.assertLess(time.monotonic(), end)
            await asyncio.sleep(0)
        index.update(a="", b="", c="", d="")
        self.assertEqual(await self.results(tasks), [True] * 4)

    async def test_errors_and_closing_reach_the_tasks(self):
        with self.assertRaises(shmtree.EmptyKeyError):
            await self.index.wait_for_change_async("", DEADLINE_SECONDS)
        tasks = await self.begin(self.waits() + self.waits())
        self.index.close()
        self.assertEqual(set(map(type, await self.results(tasks))), {ValueError})

    def test_the_interpreter_exits_and_closes_the_index_while_tasks_wait(self):
        self.run_program("""if True:
            import asyncio, os, shmtree, sys
            async def main(index):
                waits = index.wait_pop_first_async(), index.wait_for_change_async("k")
                tasks = list(map(asyncio.create_task, waits))
                while len(os.listdir("/proc/self/task")) <= len(tasks): await asyncio.sleep(0.001)
            with shmtree.Index(sys.argv[1]) as index: asyncio.run(main(index))""")
        with shmtree.Index(self.index.name) as index:
            self.assertEqual(index.stat()["unclosed"], 0)
