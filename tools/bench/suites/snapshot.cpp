// The longest that a writer or a reader is held up while another process takes a snapshot.
// A snapshot scans a view, so the writer's calls include copying each leaf that it changes first.
//
// They run one at a time, so that two processors are enough for nobody to wait for one. Each is
// also timed beside a process that only spins, which shows the pauses that the machine makes by
// itself.
#include <random>
#include <utility>

#include "harness/processes.hpp"
#include "suites/serial_keys.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

using Call = void (*)(shmtree::Index& index, std::uint64_t serial);
using Task = std::function<void(const shmtree::Index& index)>;

struct Observation {
  std::atomic<bool> finished;
  Nanoseconds task_time;
  Nanoseconds longest_call;
};

/// One process does `task`, while another times every one of its calls on random keys.
void observe(const std::string& name, std::uint64_t keys, Call call, const Task& task,
             Observation& seen) {
  StartingGate gate(2);
  run_in_processes(2, [&](unsigned worker) {
    auto index = shmtree::Index::open(name);
    require_count(index.count(), keys);  // Also maps the leaves.
    std::mt19937_64 random(6);
    Nanoseconds last = gate.start();
    if (worker == 0) {
      task(index);
      seen.task_time = now() - last;
      seen.finished = true;
    }
    while (worker == 1 && !seen.finished) {
      call(index, random() % keys);
      const Nanoseconds before = std::exchange(last, now());
      seen.longest_call = std::max(seen.longest_call, last - before);
    }
    gate.finish();
  });
}

SnapshotPause time_pauses(const Site& site, const Settings& settings, const char* caller,
                          Call call) {
  const std::uint64_t keys = settings.large_count();
  std::vector<double> durations;
  std::vector<double> pauses;
  std::vector<double> pauses_without;
  for (unsigned repeat = 0; repeat < settings.repeats; ++repeat) {
    const Shared<Observation> during;
    const Shared<Observation> without;
    const auto snapshot = [&](const shmtree::Index& index) {
      require_count(index.snapshot(site.directory / "snapshot"), keys);
    };
    const auto spin = [&](const shmtree::Index& /*index*/) {
      const Nanoseconds end = now() + during->task_time;
      while (now() < end) continue;
    };
    observe(site.index_name, keys, call, snapshot, during.items().front());
    observe(site.index_name, keys, call, spin, without.items().front());
    durations.push_back(to_seconds(during->task_time));
    pauses.push_back(to_milliseconds(during->longest_call));
    pauses_without.push_back(to_milliseconds(without->longest_call));
  }
  return {caller,
          keys,
          median(durations),
          median(pauses),
          percentile(pauses, 1),
          median(pauses_without)};
}

void update(shmtree::Index& index, std::uint64_t serial) {
  static Stamp stamp = 0;
  put_serial(index, serial, stamp = static_cast<Stamp>(stamp % 255 + 1));
}

void look_up(shmtree::Index& index, std::uint64_t serial) { get_serial(index, serial); }

}  // namespace

void measure_snapshot_pauses(const Settings& settings, Scratch& scratch, Results& results) {
  const Site site = scratch.new_site();
  auto index = shmtree::Index::create(site.index_name);
  put_serials(index, 0, settings.large_count());
  results.snapshot.push_back(time_pauses(site, settings, "writer", update));
  results.snapshot.push_back(time_pauses(site, settings, "reader", look_up));
  shmtree::remove(site.index_name);
  std::filesystem::remove_all(site.directory);
}

}  // namespace bench
