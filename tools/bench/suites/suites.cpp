#include "suites/suites.hpp"

namespace bench {

const std::vector<Suite>& all_suites() {
  static const std::vector<Suite> suites = {
      {"faults", "shows that the checks catch a peer that gives wrong answers", plant_faults},
      {"memory", "the machine's latency for a random read", measure_memory_latency},
      {"main", "each workload on random keys; insert, get and scan on the others", compare_peers},
      {"thinning", "nodes in use after erasing 9 keys in 10", measure_thinning},
      {"stores", "the file stores beside shared memory", compare_stores},
      {"transfers", "transactions on two of --count accounts, uniform and Zipfian",
       compare_transfers},
      {"views", "what an open view costs in updates, scans, time to open and pages", measure_views},
      {"scale", "(large) get and insert at 10 times --count", compare_at_scale, true},
      {"growth", "(large) memory during a load of 100 times --count", measure_growth, true},
      {"recovery", "(large) the wait for a killed latch holder, at up to 10 times --count",
       measure_recovery, true},
      {"snapshot", "(large) pauses during a snapshot of 10 times --count", measure_snapshot_pauses,
       true},
      {"records", "8-byte and session keys, beside release 1.0.0 and a hash table", compare_records,
       false, true},
      {"many-records", "(large) the same with 10 times --count 8-byte keys", compare_many_records,
       true, true},
      {"sessions", "session keys, beside LMDB and Redis", compare_sessions, false, true},
      {"values", "values from 100 bytes to 64 KiB", compare_value_sizes, false, true},
      {"bytes", "bytes in use beside LMDB's, with values from 8 bytes to 64 KiB", compare_bytes,
       false, true},
      {"instructions", "instructions per call, counted by callgrind", compare_instructions, false,
       true},
      {"hot-spots", "one counter, a queue, and ascending puts", compare_hot_spots, false, true},
      {"services", "a rate limiter, a cache and a waiting consumer, beside Redis", compare_services,
       false, true},
      {"durable", "durable writes on --disk, beside LMDB and SQLite", compare_durable_writes, false,
       true},
      {"logged", "Durability::sync on --disk, beside an index without a log", compare_logged_writes,
       false, true},
      {"restart", "(large) 10 times --count keys come back from a log and from a snapshot",
       compare_restarts, true, true},
  };
  return suites;
}

const std::vector<FigureWorkload>& figure_workloads() {
  static const std::vector<FigureWorkload> workloads = {
      {"insert", "puts every key into an empty database"},
      {"get", "gets each key once, in random order"},
      {"get-many", "the same, 64 keys a call"},
      {"update", "gives each key a new value of the same size, in random order"},
      {"rewrite", "(logged) four more such passes, in which writers take checkpoints"},
      {"erase", "(instructions) erases a key"},
      {"miss", "(instructions) gets a key that is not there"},
      {"scan", "(instructions) reads 50 entries"},
      {"count", "(instructions) counts the keys with a prefix of two bytes"},
      {"transaction", "(instructions) begins, gets a key, puts it, and commits"},
      {"compare-and-swap", "(instructions) one that succeeds"},
      {"add", "(instructions) adds to one of many counters"},
      {"resize", "(instructions) gives a key a longer value"},
      {"large-put", "(instructions) gives a key a value of 4,000 bytes"},
      {"bytes", "(bytes) the nodes in use after the inserts"},
      {"counter", "(hot-spots) all add to one key; also gives the least share of any process"},
      {"queue", "(hot-spots) a put and then a pop_first, counted as one"},
      {"rate-limit", "(services) adds with a time to live, for 1,000 callers"},
      {"cache", "(services) Zipfian gets, with a put after a miss; also gives the hit ratio"},
      {"wake-up", "(services) the median time for a job to reach a sleeping consumer"},
  };
  return workloads;
}

}  // namespace bench
