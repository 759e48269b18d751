// Writes that go to the log in pieces. Each is logged once, however many tries it takes.
#include <doctest/doctest.h>

#include <atomic>
#include <string>
#include <vector>

#include "engine/calls/engine.hpp"
#include "tests/log/logged.hpp"
#include "tests/log/pieces.hpp"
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

TEST_CASE("a large value comes back with the time that it was last given, or has kept") {
  using namespace std::chrono_literals;
  const Logged logged;
  const std::string value(100'000, 'v');
  {
    Index index = logged.open();
    index.put("retimed", value);
    index.expire("retimed", 2h);
    index.put("kept", "small", 1h);
    send_pieces(index, "kept", value);
    Child([&] { index.expire("kept", 2h); }).join();
    index.put("kept", value, keep_ttl);
  }
  REQUIRE(logged.entries_after_restart() == EntryMap{{"kept", value}, {"retimed", value}});
  const Index index = logged.open();
  for (const char* key : {"kept", "retimed"}) {
    CHECK(index.ttl(key) > 1h);
    CHECK(index.ttl(key) <= 2h);
  }
}

TEST_CASE("a lone writer does not time out, however much it has to evict and log for its room") {
  Logged logged(every_store[0], Durability::sync);
  logged.options.max_size = 4 * mebibyte;
  logged.options.evict = logged.options.manual_checkpoints = true;
  logged.options.timeout = std::chrono::milliseconds(0);
  Index index = logged.open();
  for (int i = 0; i < 300'000; ++i) index.put(std::string(60, 'k') + std::to_string(i), "");
  REQUIRE(statistics(index).evictions > 0);
  CHECK_NOTHROW(index.put("large", std::string(2 * mebibyte, 'v')));
  CHECK_NOTHROW(index.transact([](Transaction& many) {
    for (int i = 0; i < 15'000; ++i) many.put(std::to_string(i), std::string(100, 'v'));
  }));
}

TEST_CASE("a batch comes back whole, whatever its leaves take at once") {
  for (const unsigned node_bits : {9, 12, 20}) {
    Logged logged;
    logged.options.node_bits = node_bits;
    logged.options.max_size = 64 * mebibyte;
    EntryMap entries;
    for (int i = 0; i < 20'000; ++i) {
      entries[std::string(80, 'k') + std::to_string(i)].resize(i % 5000 == 0 ? 50'000 : i % 7, 'v');
    }
    std::vector<EntryView> views;
    for (const auto& [key, value] : entries) views.push_back({key, value});
    CHECK(logged.open().put_many_and_count(views) == entries.size());
    const bool is_whole = logged.entries_after_restart() == entries;
    CHECK(is_whole);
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
