"""A pool of workers that share one cache of results, so that each builds on the others' work."""

import functools
import multiprocessing
import os
import sys

import shmtree


def collatz_steps(cache: shmtree.Index, number: int) -> int:
    if number == 1:
        return 0
    key = shmtree.encode_key("steps", number)
    if (known := cache.get(key)) is not None:
        cache.add("hits")
        return int(known)
    steps = 1 + collatz_steps(cache, 3 * number + 1 if number % 2 else number // 2)
    cache[key] = str(steps)
    return steps


def main() -> int:
    name = f"collatz-{os.getpid()}"
    with shmtree.Index(name, create=True, exclusive=True) as cache:
        try:
            # The index travels to each worker as its name, under spawn as under fork.
            with multiprocessing.get_context("spawn").Pool(2) as pool:
                longest = max(pool.map(functools.partial(collatz_steps, cache), range(1, 10_000)))
        finally:
            shmtree.remove(name)

        print(f"the longest chain has {longest} steps; the cache had {int(cache['hits'])} hits")
        for key, steps in cache.scan(prefix=shmtree.encode_key("steps"), limit=5):
            print(f"{shmtree.decode_key(key, str, int)[1]} takes {int(steps)}")
        return 0 if longest == 261 and cache[shmtree.encode_key("steps", 6171)] == b"261" else 1


if __name__ == "__main__":
    sys.exit(main())
