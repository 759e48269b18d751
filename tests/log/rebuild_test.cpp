// After a restart, opening brings the index back.
#include <doctest/doctest.h>
#include <sys/stat.h>

#include <atomic>
#include <chrono>
#include <filesystem>
#include <random>
#include <thread>

#include "engine/format/superblock.hpp"
#include "tests/host/host.hpp"
#include "tests/log/logged.hpp"

namespace shmtree::testing {
namespace {

using namespace std::chrono_literals;

void write_in_every_way(Index& index) {
  fill(index, 300);
  index.erase(sample_key(1));
  index.put_if_absent("absent", "1");
  index.replace(sample_key(2), "replaced");
  index.compare_and_swap("absent", "1", "2");
  index.erase_if_equal(sample_key(3), sample_value(3));
  index.exchange(sample_key(49), "was large");
  index.add("sum", 5);
  index.pop_first("key/");
  index.pop_last("key/");
  index.erase_range({.prefix = "key/2"});
  index.put_many(std::vector<EntryView>{{"m1", "a"}, {"m2", "b"}, {"m3", "c"}, {"m4", ""}});
  index.put_with_ttl("lease", "mine", 1h);
  index.put("larger than the buffer", std::string(mebibyte + 1, 'x'));
  index.transact([](Transaction& many) {
    many.erase("m2");
    for (int i = 0; i < 2000; ++i) many.put("t" + std::to_string(i), std::string(30, 't'));
  });
}

TEST_CASE("every kind of write comes back, in every store and with either durability") {
  const ScratchName plain;
  Index without_log = Index::create(plain.str());
  write_in_every_way(without_log);
  for (const StoreChoice& store : every_store) {
    for (const Durability durability : {Durability::write, Durability::sync}) {
      INFO(std::string(store.name), ", durability ", static_cast<int>(durability));
      const Logged logged(store, durability);
      logged.write_and_die([&](Index& index) {
        write_in_every_way(index);
        if (durability == Durability::sync) index.sync();
        expect(status_of(index).pending_bytes == 0, "something is not durable");
      });
      CHECK(logged.entries_after_restart() == entries_of(without_log));
    }
  }
}

TEST_CASE("a rebuilt index goes on with its log, for handles that do not name it too") {
  for (const StoreChoice& store : every_store) {
    const Logged logged(store);
    EntryMap expected;
    for (const char* key : {"first", "second", "third"}) {
      logged.write_and_die([&](Index& /*rebuilt*/) {
        Index other = Index::open(logged.name, store.with({}));
        other.put(key, "value");
        expect(statistics(other).format_version == detail::Identity::current_format,
               "the index has an old format");
      });
      logged.restart();
      expected[key] = "value";
    }
    CHECK(logged.entries_after_restart() == expected);
  }
}

TEST_CASE("settings and times of expiry come back, from the checkpoint and from after it") {
  Logged logged(every_store[0], Durability::sync);
  logged.options.node_bits = 11;
  logged.options.max_size = 32 * mebibyte;
  logged.options.mode = 0640;
  logged.write_and_die([](Index& index) {
    index.put_with_ttl("early", "value", 1h);
    index.put_with_ttl("extended", "value", 1h);
    index.checkpoint();
    index.expire("extended", 3h);
    index.put_with_ttl("late", "value", 2h);
    index.put("brief", "lasting");
    index.put_with_ttl("brief", "value", 1ms);
    set_eviction(index, true);
    set_view_limit(index, 123456);
    index.sync();
    wait_until([&] { return !index.contains("brief"); }, "an expiry");
  });
  logged.restart();
  const Index index = Index::open(logged.name, {.log = logged.directory});
  CHECK(index.node_size() == 2048);
  CHECK(statistics(index).max_bytes == 32 * mebibyte);
  CHECK(std::filesystem::status("/dev/shm/shmtree." + logged.name).permissions() ==
        std::filesystem::perms{0640});
  CHECK(evicts(index));
  CHECK(view_limit(index) == 123456);
  CHECK(status_of(index).durability == Durability::sync);
  CHECK_FALSE(index.contains("brief"));
  for (const auto& [key, ttl] : {std::pair("early", 1h), {"late", 2h}, {"extended", 3h}}) {
    CHECK(std::chrono::ceil<std::chrono::hours>(index.ttl(key).value_or(0ms)) == ttl);
  }
}

TEST_CASE("an index comes back in the format that its log records, unless that is too new") {
  const Logged logged;
  logged.open().put("key", "value");
  const auto restart_with_format = [&](std::uint8_t format) {
    logged.change_settings([&](detail::LogSettings& settings) { settings.index_format = format; });
    logged.restart();
  };
  CHECK(statistics(logged.open()).format_version == detail::Identity::current_format);
  restart_with_format(0);
  CHECK(statistics(logged.open()).format_version == 2);
  restart_with_format(detail::Identity::current_format + 1);
  expect_error(ErrorCode::unsupported_format, {"upgrade"}, [&] { std::ignore = logged.open(); });
}

TEST_CASE("an index that was full, or was evicting, comes back with just the keys that it had") {
  for (const bool evict : {false, true}) {
    Logged logged(every_store[0], Durability::sync);
    logged.options.max_size = mebibyte;
    logged.options.evict = evict;
    Index index = logged.open();
    const auto overfill = [&] { fill(index, 30000); };
    evict ? overfill() : expect_error(ErrorCode::full, {}, overfill);
    const EntryMap entries = entries_of(index);
    index.close();
    CHECK(logged.entries_after_restart() == entries);
  }
}

TEST_CASE("a full index comes back at its size, though few of its entries go in a leaf") {
  std::mt19937_64 random(seed());
  for (const std::size_t size : {900, 1200, 1500, 2100, 3000, 3900, 5000}) {
    CAPTURE(size);
    Logged logged(every_store[0], Durability::sync);
    logged.options.node_bits = 12;
    logged.options.max_size = 4 * mebibyte;
    Index index = logged.open();
    expect_error(ErrorCode::full, {}, [&] {
      for (;;) index.put(std::to_string(random()), std::string(size, 'v'));
    });
    index.checkpoint();
    const EntryMap entries = entries_of(index);
    index.close();
    CHECK((logged.entries_after_restart() == entries));
    CHECK(statistics(logged.open()).max_bytes == logged.options.max_size);
  }
}

TEST_CASE("of racing openers one rebuilds, though others are killed at it") {
  std::mt19937_64 random(seed());
  for (const StoreChoice& store : {every_store[0], every_store[1], every_store[3]}) {
    const Logged logged(store, Durability::sync);
    constexpr int keys = 1500;
    constexpr int openers = 3;
    logged.write_and_die([](Index& index) {
      fill(index, keys);
      index.sync();
    });
    for (int round = 1; round <= 3; ++round) {
      logged.restart();
      std::vector<Child> doomed = start_children(2, [&](int /*number*/) {
        const Index index = logged.open();
        pause_forever();
      });
      std::vector<Child> racers = start_children(openers, [&](int /*number*/) {
        Index index = logged.open();
        expect(index.count({.prefix = "key/"}) == keys, "the index is not whole");
        index.add("opened", 1);
        index.close();
      });
      for (Child& child : doomed) {
        std::this_thread::sleep_for(std::chrono::microseconds(random() % 3000));
        child.kill();
      }
      join_all(racers);
      logged.write_and_die([&](Index& index) {
        expect(index.get("opened") == std::to_string(round * openers), "they had several indexes");
      });
    }
  }
}

TEST_CASE("racing creators share one index and one log") {
  const Logged logged;
  run_children(4, [&](int /*number*/) { logged.open().add("opened", 1); });
  CHECK(logged.entries_after_restart() == EntryMap{{"opened", "4"}});
}

TEST_CASE("however an unclean file is opened or accepted, it is rebuilt and keeps its log") {
  for (const StoreChoice& store : std::span(every_store).subspan<1>()) {
    const Logged logged(store);
    const std::array<std::function<void()>, 4> ways = {
        [&] { CHECK(Index::open(logged.name, store.with({})).contains("writes")); },
        [&] {
          CHECK(Index::open(logged.name, store.with({.read_only = true})).contains("writes"));
        },
        [&] { CHECK(check(logged.name).damage.empty()); },
        [&] { CHECK(accept_unclean(logged.name).damage.empty()); }};
    int writes = 0;
    for (const auto& way : ways) {
      const std::string before = writes == 0 ? "" : read_file(logged.name);
      logged.write_and_die([](Index& index) { index.add("writes", 1); });
      std::string bytes = read_file(logged.name);
      // The file is sound, and lacks the last write.
      if (const std::size_t first_leaf = 65536 + 2 * 512; !before.empty()) {
        bytes.replace(first_leaf, 512, before, first_leaf, 512);
      }
      REQUIRE(mark_as_from_an_earlier_run(bytes));
      overwrite(logged.name, bytes);
      way();
      const Index index = Index::open(logged.name, store.with({}));
      CHECK(index.get("writes") == std::to_string(++writes));
      CHECK(status_of(index).directory == logged.directory);
    }
  }
}

TEST_CASE("an unclean file whose log is not at hand says so, and can be accepted without it") {
  const Logged logged(every_store[1]);
  logged.write_and_die([](Index& index) { index.put("key", "value"); });
  std::string bytes = read_file(logged.name);
  mark_as_from_an_earlier_run(bytes);
  overwrite(logged.name, bytes);
  std::filesystem::remove_all(logged.directory);
  expect_error(ErrorCode::unclean, {logged.directory, "missing"},
               [&] { std::ignore = Index::open(logged.name); });
  CHECK(accept_unclean(logged.name).unclean);
  CHECK_FALSE(log_status(Index::open(logged.name)));
  logged.write_and_die([](Index& index) { index.put("later", "value"); });
  CHECK(logged.entries_after_restart().size() == 2);
}

TEST_CASE("a file that counts on unsynced frames is not marked clean") {
  const Logged logged(every_store[1], Durability::sync);
  Index last_writer = Index::create(logged.name, small_index);  // It never uses the log.
  logged.write_and_die([](Index& index) { index.put("large", std::string(mebibyte, 'x')); });
  last_writer.close();
  std::string bytes = read_file(logged.name);
  CHECK(mark_as_from_an_earlier_run(bytes));
  logged.open().close();
  bytes = read_file(logged.name);
  CHECK_FALSE(mark_as_from_an_earlier_run(bytes));
}

}  // namespace
}  // namespace shmtree::testing
