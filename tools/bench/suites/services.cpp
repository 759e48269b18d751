// What people build on an index: counters, rate limiters, caches and queues.
#include <numeric>
#include <thread>

#include "harness/keys.hpp"
#include "harness/processes.hpp"
#include "harness/script.hpp"
#include "harness/zipfian.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

std::uint64_t calls_of_each(const Peer& peer, const Shape& shape) {
  const std::uint64_t calls = peer.is_slow ? std::min(shape.count, few_calls) : shape.count;
  return std::max<std::uint64_t>(calls / shape.processes, 1);
}

void note_sum(std::int64_t& last, std::int64_t sum) {
  expect(sum > last, "an add gave a sum that had been passed");
  last = sum;
}

void check_total(const Database& database, std::uint64_t adds) {
  std::uint64_t total = 0;
  database.attach()->visit_all([&](auto /*key*/, std::string_view value) {
    total += std::strtoull(std::string(value).c_str(), nullptr, 10);
  });
  expect(total == adds, "the counts are not the number of adds");
}

constexpr std::string_view queue = "job/";

struct Job {
  std::uint64_t serial = 0;
  Nanoseconds sent = 0;

  std::span<char> room() { return {reinterpret_cast<char*>(this), sizeof *this}; }
};

void push(Session& session, Job job) { session.push(queue, as_text(&job, sizeof job)); }

Job pop(Session& session, std::uint64_t serial, int seconds_to_wait = 0) {
  Job job;
  const std::size_t size = session.pop(queue, job.room(), seconds_to_wait).size();
  expect(size == sizeof job && job.serial == serial, "a job did not come in its turn");
  return job;
}

void check_empty(const Database& database) {
  expect(database.attach()->pop(queue, Job().room(), 0).empty(), "a job is left in the queue");
}

}  // namespace

Readings run_counter(const Peer& peer, Scratch& scratch, const Shape& shape) {
  const auto goal = static_cast<std::int64_t>(calls_of_each(peer, shape) * shape.processes);
  const Database database(peer, scratch);
  const Shared<std::uint64_t> shares(shape.processes);
  Stopwatch stopwatch(shape.processes);
  run_in_processes(shape.processes, [&](unsigned worker) {
    const auto session = database.attach();
    std::uint64_t adds = 0;
    stopwatch.start();
    for (std::int64_t last = 0; last < goal; ++adds)
      note_sum(last, session->increment("counter", 0));
    stopwatch.stop();
    shares[worker] = adds;
  });
  const std::uint64_t adds = std::reduce(shares.items().begin(), shares.items().end());
  check_total(database, adds);

  Readings readings = {rate_of("counter", adds, stopwatch.seconds())};
  const double least = ratio(std::ranges::min(shares.items()) * shape.processes, adds);
  if (shape.processes > 1) readings.push_back({"least share", "of an even one", least});
  return readings;
}

Readings run_rate_limiter(const Peer& peer, Scratch& scratch, const Shape& shape) {
  const std::uint64_t calls = calls_of_each(peer, shape);
  const KeySet callers("sessions", 1000);
  const Database database(peer, scratch);
  Stopwatch stopwatch(shape.processes);
  run_in_processes(shape.processes, [&](unsigned worker) {
    const auto session = database.attach();
    std::vector<KeyId> script(calls);
    std::mt19937 random(worker);
    for (KeyId& caller : script) caller = random() % callers.size();
    std::vector<std::int64_t> last(callers.size());
    stopwatch.start();
    for (const KeyId id : script) note_sum(last[id], session->increment(callers[id], hour_ms));
    stopwatch.stop();
    for (KeyId id = 0; id < callers.size(); ++id) {
      expect(last[id] == 0 || session->expires(callers[id]), "a count has no time to live");
    }
  });
  check_total(database, calls * shape.processes);
  return {rate_of("rate-limit", calls * shape.processes, stopwatch.seconds())};
}

Readings run_cache(const Peer& peer, Scratch& scratch, const Shape& shape) {
  constexpr KeyId possible_keys = 200'000;
  // With 100-byte values they do not fit, so that eviction is under way when the clock starts.
  constexpr KeyId first_keys = possible_keys / 5;
  // Far below that of any policy, and above that of a cache that keeps nothing.
  constexpr double least_hit_ratio = 0.25;

  const std::uint64_t calls = calls_of_each(peer, shape);
  const Zipfian zipfian(possible_keys);
  const Database database(peer, scratch, {.max_bytes = 4U << 20U, .evicts = true});
  const Shared<std::atomic<std::uint64_t>> all_misses;
  Stopwatch stopwatch(shape.processes);
  run_in_processes(shape.processes, [&](unsigned worker) {
    Script script;
    for (std::mt19937_64 random(worker); script.steps() < calls;) {
      const auto id = static_cast<KeyId>(zipfian.rank(random));
      script.add(Action::get, id, make_key("sessions", id));
    }
    const auto session = database.attach();
    Values values(shape.value_size);
    const auto put = [&](KeyId id, std::string_view key) {
      session->put_with_ttl(key, values.of(id, key), hour_ms);
    };
    for (KeyId id = first_keys; id-- > 0;) {  // The commonest come last.
      if (id % shape.processes == worker) put(id, make_key("sessions", id));
    }
    std::string buffer(shape.value_size, '\0');
    std::uint64_t misses = 0;
    stopwatch.start();
    for (Script::Reader reader(script); reader.has_more();) {
      const auto [step, key] = reader.read();
      if (const std::string_view value = session->get(key, buffer); !value.empty()) {
        values.check(step.id, key, value);
      } else {
        put(step.id, key);
        ++misses;
      }
    }
    stopwatch.stop();
    all_misses[0] += misses;
  });

  const std::uint64_t gets = calls * shape.processes;
  const double hit_ratio = 1 - ratio(all_misses->load(), gets);
  expect(hit_ratio >= least_hit_ratio, "the cache misses even the commonest keys");
  std::uint64_t entries = 0;
  database.attach()->visit_all([&](auto /*key*/, auto /*value*/) { ++entries; });
  expect(entries < first_keys, "the cache holds more than it has room for");
  return {rate_of("cache", gets, stopwatch.seconds()), {"cache hits", "of gets", hit_ratio}};
}

Readings run_queue(const Peer& peer, Scratch& scratch, const Shape& shape) {
  const std::uint64_t jobs = calls_of_each(peer, shape);
  const Database database(peer, scratch);
  Stopwatch stopwatch(1);
  run_in_processes(1, [&](unsigned /*worker*/) {
    const auto session = database.attach();
    stopwatch.start();
    for (std::uint64_t serial = 0; serial < jobs; ++serial) {
      push(*session, {serial});
      pop(*session, serial);
    }
    stopwatch.stop();
  });
  check_empty(database);
  return {rate_of("queue", jobs, stopwatch.seconds())};
}

Readings run_wake_ups(const Peer& peer, Scratch& scratch, const Shape& shape) {
  const Database database(peer, scratch);
  const Shared<double> delays_us(shape.count);
  Stopwatch together(2);
  run_in_processes(2, [&](unsigned worker) {
    const auto session = database.attach();
    together.start();
    for (std::uint64_t serial = 0; serial < shape.count; ++serial) {
      if (worker == 0) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        push(*session, {serial, now()});
      } else {
        const Job job = pop(*session, serial, 30);
        delays_us[serial] = ratio(now() - job.sent, 1e3);
      }
    }
    together.stop();
  });
  check_empty(database);
  return {{"wake-up", "µs", median({delays_us.items().begin(), delays_us.items().end()})}};
}

}  // namespace bench
