// The table of suites, and what each compares.
#include "suites/suites.hpp"

#include "peers/library.hpp"

namespace bench {
namespace {

const Names each_pass = {"insert", "get", "get-many", "update"};

/// For each of the numbers of processes, unless --workloads leaves it out.
void play(Contest& contest, const char* workload, const Names& peers, Exercise* exercise,
          Shape shape, const std::vector<unsigned>& processes = {}) {
  if (!lets_through(contest.settings.workloads, workload)) return;
  const bool is_fixed = processes.empty();
  for (const unsigned number :
       is_fixed ? std::vector{shape.processes} : either(contest.settings.processes, processes)) {
    shape.processes = number;
    contest.play(shape, contest.peers(peers), [&](const std::string& peer) {
      return exercise(named(all_peers(), peer), contest.scratch, shape);
    });
  }
}

std::vector<Plan> on_random_keys(std::uint64_t count, const std::vector<unsigned>& processes,
                                 const Names& workloads) {
  std::vector<Plan> plans;
  plans.reserve(processes.size());
  for (const unsigned number : processes) {
    plans.push_back({{"random", count, 8, number}, workloads});
  }
  return plans;
}

std::vector<Plan> on_sessions(std::uint64_t count) {
  return {{{"sessions", count, 100, 2}, each_pass}, {{"sessions", count / 10, 1500, 2}, each_pass}};
}

void compare_main(Contest& contest) {
  const std::uint64_t count = contest.settings.count;
  compare(contest, {"shmtree", "lmdb", "lmdb-batched", "absl", "hash"},
          {{{"random", count, 8, 1},
            {"insert", "bytes", "get", "get-many", "scan", "mixed", "sorted-load"}},
           {{"random", count, 8, 2}, {"insert", "get", "mixed"}},
           {{"random", count, 8, 8}, {"insert", "get", "mixed"}}});
  for (const char* keys : {"ascending", "words", "urls"}) {
    compare(contest, {"shmtree", "lmdb", "absl"},
            {{{keys, count, 8, 1}, {"insert", "bytes", "get", "scan"}}});
  }
}

void compare_mixes(Contest& contest) {
  const std::uint64_t count = contest.settings.count;
  std::vector<Plan> plans = on_random_keys(
      count, {1, 2, 8}, {"ycsb-a", "ycsb-b", "ycsb-c", "ycsb-d", "ycsb-e", "ycsb-f", "erase"});
  for (const unsigned number : {1, 2, 8}) {
    plans.push_back({{"ascending", count, 8, number}, {"window"}});
  }
  compare(contest, {"shmtree", "shmtree-latched", "lmdb", "lmdb-batched", "absl"}, plans);
}

void compare_stores(Contest& contest) {
  compare(contest,
          {"shmtree", "shmtree-file", "shmtree-pool", "shmtree-small-pool", "shmtree-plain"},
          on_random_keys(contest.settings.count, {1, 2}, {"insert", "get", "mixed"}));
}

void compare_at_scale(Contest& contest) {
  compare(contest, {"shmtree", "lmdb"},
          on_random_keys(10 * contest.settings.count, {1, 2, 8}, {"insert", "get"}));
}

void compare_sessions(Contest& contest) {
  compare(contest, {"shmtree", "lmdb", "hash", "redis"}, on_sessions(contest.settings.count));
}

void compare_records(Contest& contest) {
  const std::uint64_t count = contest.settings.count;
  std::vector<Plan> plans = on_sessions(count);
  plans.insert(plans.begin(),
               {{{"random", count, 8, 1}, each_pass}, {{"ascending", count, 8, 1}, {"insert"}}});
  compare(contest, {"shmtree", release, "hash"}, plans);
}

void compare_many_records(Contest& contest) {
  compare(contest, {"shmtree", release, "hash"},
          on_random_keys(10 * contest.settings.count, {1}, each_pass));
}

void compare_values(Contest& contest) {
  const std::uint64_t count = contest.settings.count;
  std::vector<Plan> plans;
  for (const std::size_t size :
       either(contest.settings.value_sizes, {100, 400, 1500, 4096, 16384, 65536})) {
    plans.push_back(
        {{"sessions", std::clamp(64 * count / size, 8UL, count / 10), size}, each_pass});
  }
  compare(contest, {"shmtree", release, "lmdb", "redis"}, plans);
}

void compare_sizes(Contest& contest) {
  // Many lie on either side of where a value stops fitting: in a quarter, a third or a half of a
  // page, or in whole pages of 4,032 or 4,096 bytes.
  const std::vector<std::size_t> awkward_sizes = {
      8,     16,    32,    64,    100,   200,   400,   600,   800,   950,   1000,
      1024,  1100,  1250,  1300,  1340,  1365,  1400,  1500,  1700,  1950,  1980,
      2000,  2020,  2048,  2100,  2700,  3000,  4000,  4032,  4033,  4080,  4096,
      4097,  5000,  6000,  8064,  8065,  8176,  8192,  8193,  12096, 12097, 12272,
      16128, 16129, 16368, 16384, 32752, 32768, 64512, 64513, 65520, 65536};
  const std::uint64_t count = contest.settings.count;
  std::vector<Plan> plans;
  for (const char* keys : {"random", "sessions"}) {
    for (const std::size_t size : either(contest.settings.value_sizes, awkward_sizes)) {
      plans.push_back({{keys, std::clamp(16 * count / size, 8UL, count / 4), size}, {"bytes"}});
    }
  }
  compare(contest, {"shmtree", "lmdb"}, plans);
}

void compare_transfers(Contest& contest) {
  const Settings& settings = contest.settings;
  for (const char* choice : {"uniform", "zipfian"}) {
    for (const unsigned processes : either(settings.processes, {1, 2, 8})) {
      const Shape shape = {choice, settings.count, 0, processes};
      const Transfers transfers(shape, settings.operations);
      contest.play(shape, contest.peers({"shmtree", "lmdb", "sqlite"}), [&](const auto& peer) {
        return transfers.run(named(all_peers(), peer), contest.scratch, settings.transfer_seconds);
      });
    }
  }
}

void compare_hot_spots(Contest& contest) {
  const Names peers = {"shmtree", release, "redis"};
  play(contest, "counter", peers, run_counter, {.count = contest.settings.operations}, {1, 2, 8});
  play(contest, "queue", peers, run_queue, {.count = contest.settings.count});
}

void compare_services(Contest& contest) {
  const Names peers = {"shmtree", "redis"};
  const std::uint64_t calls = contest.settings.operations;
  play(contest, "rate-limit", peers, run_rate_limiter, {.count = calls}, {2});
  play(contest, "cache", peers, run_cache, {.count = calls, .value_size = 100}, {2});
  play(contest, "wake-up", peers, run_wake_ups, {"", contest.settings.count / 1000, 0, 2});
}

void compare_durable_writes(Contest& contest) {
  const std::uint64_t count = std::max(contest.settings.count / 500, 8UL);
  compare(contest, {"shmtree", "lmdb", "sqlite"},
          {{{"sessions", count, 100, 1}, {"insert"}}, {{"sessions", count, 100, 8}, {"insert"}}},
          {.on_disk = true, .durable = true});
}

void compare_logged_writes(Contest& contest) {
  const std::uint64_t count = contest.settings.count;
  const Names writes = {"insert", "update", "rewrite"};
  compare(contest, {"shmtree-sync", "shmtree"},
          {{{"random", count, 8, 1}, writes}, {{"sessions", count, 100, 2}, writes}},
          {.on_disk = true});
}

}  // namespace

const std::vector<Suite>& all_suites() {
  static const std::vector<Suite> suites = {
      {"faults", "shows that the checks catch a peer that gives wrong answers", plant_faults},
      {"memory", "the machine's latency for a random read", measure_memory_latency},
      {"main", "inserts, gets, scans and bytes, with 8-byte values", compare_main},
      {"sessions", "session keys, beside LMDB, a hash table and Redis", compare_sessions},
      {"mixes", "the Yahoo! Cloud Serving Benchmark's mixes, erases and a window", compare_mixes},
      {"stores", "the file stores beside shared memory", compare_stores},
      {"records", "8-byte and session keys, beside the release and a hash table", compare_records},
      {"values", "values from 100 bytes to 64 KiB", compare_values},
      {"sizes", "bytes in use beside LMDB's, with values from 8 bytes to 64 KiB", compare_sizes},
      {"thinning", "nodes in use after erasing 9 keys in 10", measure_thinning},
      {"instructions", "what each capability adds to a get and an update, by callgrind",
       count_capabilities, capability_names()},
      {"calls", "the instructions of each kind of call", count_each_call},
      {"transfers", "transactions on two of --count accounts", compare_transfers},
      {"views", "what an open view costs", measure_views},
      {"hot-spots", "one counter and one queue", compare_hot_spots, {"counter", "queue"}},
      {"services", "beside Redis", compare_services, {"rate-limit", "cache", "wake-up"}},
      {"durable", "durable writes on --disk, beside LMDB and SQLite", compare_durable_writes},
      {"logged", "a log with sync durability on --disk, beside none", compare_logged_writes},
      {"restart", "(large) 10 times --count keys come back from a log and from a snapshot",
       measure_restarts},
      {"recovery", "(large) the wait for a killed latch holder, at up to 10 times --count",
       measure_recovery},
      {"snapshot", "(large) pauses during a snapshot of 10 times --count", measure_snapshot_pauses},
      {"scale", "(large) inserts and gets at 10 times --count, beside LMDB", compare_at_scale},
      {"many-records", "(large) the same beside the release and a hash table",
       compare_many_records},
      {"growth", "(large) memory during a load of 100 times --count", measure_growth},
  };
  return suites;
}

}  // namespace bench
