// How long a process is held up: by one that was killed, by a snapshot, and by a restart.
#include <shmtree/admin.hpp>

#include <csignal>
#include <random>
#include <thread>
#include <utility>

#include "harness/processes.hpp"
#include "suites/serial_keys.hpp"

namespace bench {
namespace {

using std::chrono::microseconds;

/// Stops the holder again and again, until a write to its key times out.
void stop_inside_latch(Child& holder, shmtree::Index& impatient, KeyId serial) {
  for (int attempt = 0; attempt < 10'000; ++attempt) {
    holder.stop();
    try {
      put_serials(impatient, serial, serial + 1);
    } catch (const shmtree::Error& error) {
      if (error.code() == shmtree::ErrorCode::timeout) return;
      throw;
    }
    holder.send(SIGCONT);
    std::this_thread::sleep_for(microseconds(100));
  }
  throw std::runtime_error("the writer was never stopped while it held a latch");
}

/// Milliseconds from just before the SIGKILL, which is sent after `delay`, until the put that the
/// victim blocks returns.
double time_one_kill(shmtree::Index& index, shmtree::Index& impatient, KeyId serial,
                     microseconds delay) {
  const Shared<std::atomic<bool>> ready;
  Child holder([&] {
    auto own = shmtree::Index::open(index.name());
    // The kernel unmaps a killed process before it drops its sign of life, so a holder that has
    // touched every leaf is the slowest to be found dead.
    std::ignore = own.count();
    ready[0] = true;
    for (Values values(8, 1), others(8, 2);; std::swap(values, others))
      put_serial(own, serial, values);
  });
  holder.await([&] { return ready->load(); });
  stop_inside_latch(holder, impatient, serial);

  constexpr Stamp waiter_stamp = 3;
  Values values(8, waiter_stamp);
  Nanoseconds killed = 0;
  std::jthread killer([&] {
    std::this_thread::sleep_for(delay);
    killed = now();
    holder.send(SIGKILL);
  });
  put_serial(index, serial, values);
  const Nanoseconds resumed = now();
  killer.join();
  expect(resumed >= killed, "a put got past the latch of a living process");
  expect(get_serial(index, serial) == waiter_stamp, "the put that waited was lost");
  return ratio(resumed - killed, 1e6);
}

struct Observation {
  std::atomic<bool> finished;
  Nanoseconds task_time;
  Nanoseconds longest_call;
};

/// One process does `task`, while another times every one of its puts or gets of random keys.
Shared<Observation> observe(const std::string& name, std::uint64_t keys, bool writes,
                            const std::function<void(const shmtree::Index&)>& task) {
  Shared<Observation> seen;
  Stopwatch together(2);
  run_in_processes(2, [&](unsigned worker) {
    auto index = shmtree::Index::open(name);
    check_count(index.count(), keys);  // Also maps the leaves.
    Values values;
    std::mt19937_64 random(6);
    Nanoseconds last = together.start();
    if (worker == 0) {
      task(index);
      seen->task_time = now() - last;
      seen->finished = true;
    }
    while (!seen->finished) {
      const KeyId serial = random() % keys;
      const std::string key = make_key("random", serial);
      if (writes) {
        index.put(key, values.of(serial, key, static_cast<std::uint8_t>(last)));
      } else {
        get_serial(index, serial);
      }
      const Nanoseconds before = std::exchange(last, now());
      seen->longest_call = std::max(seen->longest_call, last - before);
    }
    together.stop();
  });
  return seen;
}

}  // namespace

void measure_recovery(Contest& contest) {
  for (const std::uint64_t keys : {contest.settings.count / 100, 10 * contest.settings.count}) {
    const Database database(named(all_peers(), "shmtree"), contest.scratch);
    auto index = shmtree::Index::open(database.setup.index_name);
    auto impatient = shmtree::Index::open(index.name(), {.timeout = std::chrono::milliseconds(2)});
    put_serials(index, 0, keys);
    std::mt19937_64 random(5);
    std::vector<double> waits(contest.settings.kills);
    for (double& wait : waits) {
      // Spread out, so that the kill falls anywhere between the waiter's looks at the holder.
      const microseconds delay(1000 + random() % 30'000);
      wait = time_one_kill(index, impatient, random() % keys, delay);
    }
    check_count(index.count(), keys);
    contest.record({"random", keys, 8, 2}, "shmtree",
                   {{"median wait", "ms", median(waits)},
                    {"99th percentile", "ms", percentile(waits, 0.99)},
                    {"longest wait", "ms", percentile(waits, 1)}});
  }
}

/// The writer and the reader run one at a time, so that two processors are enough for nobody to
/// wait for one. Beside a process that only spins, they show the machine's own pauses.
void measure_snapshot_pauses(Contest& contest) {
  const Shape shape = {"random", 10 * contest.settings.count, 8, 2};
  const Database database(named(all_peers(), "shmtree"), contest.scratch);
  auto index = shmtree::Index::open(database.setup.index_name);
  put_serials(index, 0, shape.count);
  for (unsigned round = 0; round < contest.settings.repeats; ++round) {
    for (const bool writes : {true, false}) {
      const auto during = observe(index.name(), shape.count, writes, [&](const auto& own) {
        check_count(own.snapshot(database.setup.directory + "/snapshot"), shape.count);
      });
      const auto without = observe(index.name(), shape.count, writes, [&](const auto& /*own*/) {
        for (const Nanoseconds end = now() + during->task_time; now() < end;) continue;
      });
      const char* const call = writes ? "longest put" : "longest get";
      contest.record(shape, "snapshot",
                     {{"the snapshot", "s", to_seconds(during->task_time)},
                      {call, "ms", ratio(during->longest_call, 1e6)}});
      contest.record(shape, "spinning", {{call, "ms", ratio(without->longest_call, 1e6)}});
    }
  }
}

void measure_restarts(Contest& contest) {
  const Shape shape = {"random", 10 * contest.settings.count, 8};
  const Database database(named(all_peers(), "shmtree"), contest.scratch, {.on_disk = true});
  const std::string& name = database.setup.index_name;
  const std::string log = database.setup.directory + "/log";
  const std::string snapshot = database.setup.directory + "/snapshot";
  {
    auto index = shmtree::Index::open(name);
    put_serials(index, 0, shape.count);
    shmtree::add_log(index, log, shmtree::Durability::write);
    index.snapshot(snapshot);
  }
  contest.play(shape, {"log", "snapshot"}, [&](const std::string& source) {
    shmtree::remove(name);
    const Nanoseconds start = now();
    const shmtree::Index index = source == "log" ? shmtree::Index::open(name, {.log = log})
                                                 : shmtree::restore(name, snapshot);
    const double seconds = to_seconds(now() - start);
    Values values;
    std::uint64_t keys = 0;
    for (const auto& [key, value] : index.scan()) {
      const KeyId serial = id_of(word_at(value));
      expect(serial < shape.count && key == make_key("random", serial) &&
                 value == values.of(serial, key),
             "an entry has come back wrong");
      ++keys;
    }
    check_count(keys, shape.count);
    return Readings{{"restart", "s", seconds}};
  });
}

}  // namespace bench
