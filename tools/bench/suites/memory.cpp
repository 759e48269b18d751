// How fast the machine's memory is, and how an index's memory follows its keys, down and up.
#include <shmtree/admin.hpp>

#include <numeric>
#include <random>

#include "harness/processes.hpp"
#include "harness/subject.hpp"
#include "suites/serial_keys.hpp"

namespace bench {

/// The limit on any index. Each read gives the address of the next, so that none can overlap.
void measure_memory_latency(Contest& contest) {
  struct alignas(64) Line {
    const Line* next;
  };
  const std::uint64_t reads = contest.settings.count;
  for (const std::uint64_t keys : {reads, 10 * reads}) {
    const std::size_t lines = keys / 2;  // About the size of an index of so many random keys.
    const Shared<Line> memory(lines);
    std::vector<Line*> order(lines);
    std::iota(order.begin(), order.end(), &memory[0]);
    std::ranges::shuffle(order, std::mt19937_64(4));
    for (std::size_t i = 0; i < lines; ++i) order[i]->next = order[(i + 1) % lines];

    const Line* volatile position = order.front();
    contest.play({"random", keys, 8}, {"memory"}, [&](const std::string& /*peer*/) {
      const Nanoseconds start = now();
      const Line* line = position;
      for (std::uint64_t read = 0; read < reads; ++read) line = line->next;
      position = line;
      return Readings{{"a read in as much memory", "ns", ratio(now() - start, reads)}};
    });
  }
}

void measure_thinning(Contest& contest) {
  const KeySet keys("random", contest.settings.count);
  const Names peers = contest.peers({"shmtree", "lmdb"});
  contest.play_round(0, {"random", keys.size(), 8}, peers, [&](const std::string& peer) {
    Subject subject(named(all_peers(), peer), keys, 8, contest.scratch);
    subject.fill();
    const std::uint64_t before = subject.attach()->bytes_in_use();
    subject.erase(keys.shuffled().subspan(keys.size() / 10));
    const auto session = subject.attach();
    subject.audit(*session);
    return Readings{
        {"erase 9 keys in 10", "of the nodes stay", ratio(session->bytes_in_use(), before)}};
  });
}

void measure_growth(Contest& contest) {
  auto index = shmtree::Index::create(contest.scratch.place().index_name);
  shmtree::remove(index.name());  // Its memory then goes with this handle.
  const std::uint64_t step = 10 * contest.settings.count;
  double at_first = 0;
  for (std::uint64_t keys = step; keys <= 10 * step; keys += step) {
    const Nanoseconds start = now();
    put_serials(index, keys - step, keys);
    const Reading rate = rate_of("insert", step, to_seconds(now() - start));
    const shmtree::Statistics size = shmtree::statistics(index);
    check_count(size.keys, keys);
    const double committed = ratio(size.committed_bytes, keys);
    if (keys == step) at_first = committed;
    contest.record({"random", keys, 8}, "shmtree",
                   {rate,
                    {"in use", "bytes a key", ratio(size.nodes_used * size.node_size, keys)},
                    {"committed", "bytes a key", committed},
                    {"committed, to the first step's", "times", committed / at_first}});
  }
  for (std::uint64_t serial = 0; serial < 10 * step; serial += 97) get_serial(index, serial);
}

}  // namespace bench
