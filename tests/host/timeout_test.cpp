// A timeout bounds a whole call, and the work that such calls leave parked is bounded too.
#include <doctest/doctest.h>
#include <sys/resource.h>

#include <array>
#include <chrono>
#include <optional>
#include <thread>
#include <vector>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"

namespace shmtree::testing {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_parked = 8;

/// A wait for a latch sleeps 1 ms or more at a time, so counting sleeps measures no speed.
void expect_within(std::chrono::milliseconds timeout, const std::string& call,
                   const std::function<void()>& action) {
  const auto sleeps_so_far = [] {
    rusage usage = {};
    ::getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_nvcsw;
  };
  constexpr long for_other_reasons = 10;
  const long before = sleeps_so_far();
  action();
  const long sleeps = sleeps_so_far() - before;
  expect(sleeps <= timeout.count() + for_other_reasons,
         call + " slept " + std::to_string(sleeps) + " times");
}

using CallOnKeys = std::function<void(Index&, const std::vector<std::string>&)>;

/// Each key's leaf holds the call up for half of its timeout, and so all of them for far longer.
void expect_waits_to_add_up(const CallOnKeys& call) {
  constexpr auto timeout = 100ms;
  const ScratchName name;
  run_apart([&] {
    Index index = Index::create(name.str(), {.timeout = timeout});
    for (std::uint64_t n = 0; n < 800; ++n) index.put(numbered_key(n), std::string(100, 'v'));
    std::vector<std::string> keys;
    std::vector<std::uint64_t> leaves;
    std::vector<Child> writers;
    for (std::uint64_t n = 0; n < 800; n += 100) {
      keys.push_back(numbered_key(n));
      leaves.push_back(leaf_of(index, keys.back()));
      writers.push_back(stopped_in_a_put(index, keys.back(), 100));
    }

    Child caller([&] {
      expect_error(ErrorCode::timeout, {"100 ms", "process"}, [&] { call(index, keys); });
    });
    for (std::size_t i = 0; i < writers.size() && !caller.ended(); ++i) {
      wait_until([&] { return caller.ended() || page_awaited_by(index, caller) == leaves[i]; },
                 "the call to reach the next leaf");
      std::this_thread::sleep_for(timeout / 2);
      writers[i].kill();
    }
    caller.join();
  });
}

TEST_CASE("the waits of put_many() share one timeout") {
  expect_waits_to_add_up([](Index& index, const std::vector<std::string>& keys) {
    std::vector<EntryView> entries;
    entries.reserve(keys.size());
    for (const std::string& key : keys) entries.push_back({key, "new"});
    index.put_many(entries);
  });
}

TEST_CASE("the waits of get_many() share one timeout") {
  expect_waits_to_add_up([](Index& index, const std::vector<std::string>& keys) {
    std::vector<std::optional<std::string>> values(keys.size());
    index.get_many(std::vector<std::string_view>(keys.begin(), keys.end()), values);
  });
}

TEST_CASE("the waits of erase_range() share one timeout") {
  expect_waits_to_add_up([](Index& index, const auto& /*keys*/) { index.erase_range({}); });
}

TEST_CASE("the waits of count() share one timeout") {
  expect_waits_to_add_up([](Index& index, const auto& /*keys*/) { (void)index.count(); });
}

TEST_CASE("add() waits out one timeout, and changes nothing") {
  const ScratchName name;
  run_apart([&] {
    Index index = Index::create(name.str(), {.timeout = 20ms});
    index.put("counter", "1");
    Child neighbour = stopped_in_a_put(index, "neighbour", 100);
    expect_within(20ms, "add()", [&] {
      expect_error(ErrorCode::timeout, {std::to_string(neighbour.id())},
                   [&] { index.add("counter", 1); });
    });
    neighbour.kill();
    expect(index.add("counter", 1) == 2, "the add that failed has happened");
  });
}

TEST_CASE("open() times out behind a first writer that is stopped while it opens the file") {
  on_every_file_store({.timeout = 20ms}, [](const ScratchName& name, const Options& options) {
    Index::create(name.str(), options);
    const auto open = [&] { Index::open(name.str(), options).put("key", "value"); };
    Child first = stopped_at_system_call(SYS_fsync, open);
    expect_error(ErrorCode::timeout, {"20 ms", std::to_string(first.id())}, open);
    first.kill();
    open();
  });
}

TEST_CASE("a put times out when stopped writers have all the slots of the plain store") {
  constexpr std::uint64_t slots = 4;  // With nodes of this size.
  constexpr std::uint64_t keys_apart = 100;
  const ScratchName name(Place::file);
  run_apart([&] {
    const std::string value(4000, 'v');
    Index index = Index::create(name.str(), {.node_bits = 18});
    for (std::uint64_t n = 0; n <= slots * keys_apart; ++n) index.put(numbered_key(n), value);
    { const Index closed = std::move(index); }
    index = Index::open(name.str(), {.timeout = 20ms, .store = Store::plain});

    std::vector<Child> writers;
    for (std::uint64_t n = 1; n <= slots; ++n) {
      writers.push_back(stopped_at_system_call(
          SYS_pwrite64, [&] { index.put(numbered_key(n * keys_apart), "new"); }));
    }
    Child([&] {
      expect_error(ErrorCode::timeout, {"a slot", "process"},
                   [&] { index.put(numbered_key(0), "new"); });
    }).join();
    for (Child& writer : writers) writer.kill();
    expect(index.get(numbered_key(0)) == value, "the put that failed has happened");
    expect(!index.put(numbered_key(0), "new"), "the key is lost");
  });
}

/// An index of large values, none of whose pages can be freed: a stopped process holds page 0.
struct Jam {
  static constexpr std::uint64_t keys = 60;
  static constexpr auto timeout = 5ms;

  explicit Jam(const ScratchName& name) : index(Index::create(name.str(), {.timeout = timeout})) {
    for (const char* key : {"before/1", "before/2", "small"}) index.put(key, "value");
    for (std::uint64_t n = 0; n < keys; ++n) index.put(numbered_key(n), std::string(5000, 'v'));
    const std::string large(mebibyte, 'v');
    holder = stopped_holding(index, {0, LatchMode::write_lock}, [&] { index.put("z", large); });
  }

  /// Whether it has erased the key. If not, it has timed out and the key is still there.
  bool try_erase(std::uint64_t n) {
    try {
      return index.erase(numbered_key(n));
    } catch (const Error& error) {
      expect(error.code() == ErrorCode::timeout && index.contains(numbered_key(n)), error.what());
      return false;
    }
  }

  void expect_little_parked() const {
    const std::size_t parked = abandoned_records(index);
    expect(parked > 0 && parked <= most_parked, std::to_string(parked) + " records are parked");
  }

  Index index;
  std::optional<Child> holder;
};

TEST_CASE("behind a stopped process at most 8 records are parked, and other calls go on") {
  const ScratchName name;
  run_apart([&] {
    Jam jam(name);
    std::uint64_t erased = 0;
    for (std::uint64_t n = 0; n < Jam::keys; ++n) {
      expect_within(Jam::timeout, "erase()", [&] { erased += jam.try_erase(n) ? 1 : 0; });
    }
    jam.expect_little_parked();
    expect_within(0ms, "get()", [&] { expect(jam.index.contains("small"), "a key is lost"); });
    expect_within(Jam::timeout, "put()", [&] { jam.index.put("small", "other"); });

    std::optional<Index> newcomer;
    expect_within(Jam::timeout, "open()",
                  [&] { newcomer = Index::open(name.str(), {.timeout = Jam::timeout}); });
    expect_within(Jam::timeout, "closing", [&] { newcomer.reset(); });

    jam.holder->kill();
    expect(jam.index.erase_range({.prefix = "key"}) == Jam::keys - erased, "a key is lost");
    wait_until([&] { return jam.index.contains("small") && abandoned_records(jam.index) == 0; },
               "ordinary calls to finish the parked work");
    expect_sound(jam.index);
    expect(activity(jam.index).counters.recoveries == 1, "parked work is counted as a death");
  });
}

TEST_CASE("the bound on parked records holds for calls on many keys") {
  const ScratchName name;
  run_apart([&] {
    Jam jam(name);
    const auto expect_timeout = [&](const std::string& call, const std::function<void()>& action) {
      expect_within(Jam::timeout, call, [&] { expect_error(ErrorCode::timeout, {}, action); });
      jam.expect_little_parked();
    };
    expect_timeout("erase_range()", [&] { jam.index.erase_range({.prefix = "key"}); });
    const std::string key = numbered_key(Jam::keys - 1);
    expect_timeout("put_many()", [&] { jam.index.put_many(std::array{EntryView{key, "new"}}); });
    expect(jam.index.get(key) == std::string(5000, 'v'), "the put that failed has happened");
  });
}

TEST_CASE("a range erase that meets the bound has erased just what it counts") {
  const ScratchName name;
  run_apart([&] {
    Jam jam(name);
    for (std::uint64_t n = 1; n < Jam::keys; ++n) jam.try_erase(n);
    jam.holder->kill();
    const std::uint64_t before = jam.index.count();
    expect(jam.index.erase_range({}) == before, "some keys were not counted");
  });
}

TEST_CASE("the bound on parked records holds for waits, through a handle that has no timeout") {
  const ScratchName name;
  run_apart([&] {
    const Jam jam(name);
    Index waiter = Index::open(name.str());
    for (std::uint64_t n = 0; n < most_parked + 2; ++n) waiter.wait_pop_first("key", 1ms);
    jam.expect_little_parked();
  });
}

TEST_CASE("the bound on parked records holds for a server that forks for each request") {
  const ScratchName name;
  run_apart([&] {
    Jam jam(name);
    for (std::uint64_t n = 0; n < 3 * most_parked; ++n) {
      Child([&] {
        jam.try_erase(n);
        const Index closed = std::move(jam.index);
      }).join();
    }
    jam.expect_little_parked();
  });
}

}  // namespace
}  // namespace shmtree::testing
