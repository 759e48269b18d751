// How long a process that is blocked by a latch holder waits once that holder has been killed.
#include <csignal>
#include <random>
#include <thread>

#include "harness/processes.hpp"
#include "suites/serial_keys.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

using std::chrono::microseconds;

constexpr Stamp waiter_stamp = 3;

[[noreturn]] void update_forever(const std::string& name, std::uint64_t serial,
                                 std::atomic<bool>& ready) {
  auto index = shmtree::Index::open(name);
  // The kernel unmaps a killed process before it drops its sign of life, so a holder that has
  // touched every leaf is the slowest to be found dead.
  std::ignore = index.count();
  ready = true;
  for (;;) {
    put_serial(index, serial, 1);
    put_serial(index, serial, 2);
  }
}

/// Stops the holder again and again, until a write to its key times out.
void stop_inside_latch(Child& holder, shmtree::Index& impatient, std::uint64_t serial) {
  for (int attempt = 0; attempt < 10'000; ++attempt) {
    holder.stop();
    try {
      put_serial(impatient, serial);
    } catch (const shmtree::Error& error) {
      if (error.code() == shmtree::ErrorCode::timeout) return;
      throw;
    }
    holder.send(SIGCONT);
    std::this_thread::sleep_for(microseconds(100));
  }
  throw std::runtime_error("the writer was never stopped while it held a latch");
}

/// From just before the SIGKILL, which is sent after `delay`, until the blocked put returns.
Nanoseconds time_one_kill(shmtree::Index& index, shmtree::Index& impatient, std::uint64_t serial,
                          microseconds delay) {
  const Shared<std::atomic<bool>> ready;
  Child holder([&] { update_forever(index.name(), serial, ready.items().front()); });
  holder.await(ready.items().front());
  stop_inside_latch(holder, impatient, serial);

  Nanoseconds killed = 0;
  std::jthread killer([&] {
    std::this_thread::sleep_for(delay);
    killed = now();
    holder.send(SIGKILL);
  });
  put_serial(index, serial, waiter_stamp);
  const Nanoseconds resumed = now();
  killer.join();
  if (resumed < killed) throw WrongAnswer("a put got past the latch of a living process");
  if (stamp_of(get_serial(index, serial)) != waiter_stamp) {
    throw WrongAnswer("the put that waited for a killed process was lost");
  }
  return resumed - killed;
}

RecoveryTime time_kills(const std::string& name, std::uint64_t keys, unsigned kills) {
  auto index = shmtree::Index::create(name);
  auto impatient = shmtree::Index::open(name, {.timeout = std::chrono::milliseconds(2)});
  put_serials(index, 0, keys);
  std::mt19937_64 random(5);
  std::vector<Nanoseconds> waits;
  for (unsigned kill = 0; kill < kills; ++kill) {
    // Spread out, so that the kill falls anywhere between the waiter's looks at the holder.
    const microseconds delay(1000 + random() % 30'000);
    waits.push_back(time_one_kill(index, impatient, random() % keys, delay));
  }
  require_count(index.count(), keys);
  shmtree::remove(name);
  return {keys, kills, to_milliseconds(percentile(waits, 0.5)),
          to_milliseconds(percentile(waits, 0.99)), to_milliseconds(percentile(waits, 1))};
}

}  // namespace

void measure_recovery(const Settings& settings, Scratch& scratch, Results& results) {
  for (const std::uint64_t keys : {settings.count / 100, settings.large_count()}) {
    results.recovery.push_back(time_kills(scratch.new_site().index_name, keys, settings.kills));
  }
}

}  // namespace bench
