// Writes that go to the log in pieces. Each is logged once, however many tries it takes.
#include <doctest/doctest.h>

#include <atomic>
#include <string>

#include "engine/calls/engine.hpp"
#include "tests/log/logged.hpp"
#include "tests/support/processes.hpp"

namespace shmtree::testing {
namespace {

/// With what frames and pieces add.
std::uint64_t most_log_bytes_for(std::uint64_t bytes) { return bytes + bytes / 100 + 512; }

TEST_CASE("a put or a commit is logged once, however full its pieces leave the buffer") {
  for (std::size_t short_by = 0; short_by < 160; short_by += 4) {
    for (const bool commits : {false, true}) {
      Logged logged(every_store[0], Durability::sync);
      logged.options.max_size = 2 * mebibyte;
      std::string value;
      {
        Index index = logged.open();
        value.resize(detail::Engine::of(index).index.geometry.log_buffer_size() - short_by, 'v');
        if (commits) {
          index.transact([&](Transaction& transaction) { transaction.put("key", value); });
        } else {
          index.put("key", value);
        }
        index.sync();
        CHECK(status_of(index).log_bytes <= most_log_bytes_for(value.size()));
      }
      REQUIRE(logged.entries_after_restart() == EntryMap{{"key", value}});
    }
  }
}

TEST_CASE(
    "large puts are logged once in a full cache, beside a writer that takes room and buffer") {
  constexpr std::size_t large = 300'000;
  constexpr std::size_t small = 1000;
  constexpr int puts = 100;
  Logged logged(every_store[0], Durability::sync);
  logged.options.max_size = 2 * mebibyte;
  logged.options.evict = logged.options.manual_checkpoints = true;
  Index index = logged.open();
  const SharedState<std::atomic<int>> large_puts;
  const SharedState<std::atomic<std::uint64_t>> small_puts;
  run_children(2, [&](int role) {
    const std::string value(role == 0 ? large : small, 'v');
    while (*large_puts < puts && (role == 0 || *small_puts < 100'000)) {
      index.put(role == 0 ? "large" + std::to_string(++*large_puts) : std::to_string(++*small_puts),
                value);
    }
  });
  index.sync();
  const std::uint64_t keys_and_evictions = (puts + *small_puts) * 64;
  CHECK(status_of(index).log_bytes <=
        most_log_bytes_for(puts * large + *small_puts * small + keys_and_evictions));
}

}  // namespace
}  // namespace shmtree::testing
