// An index comes back from its log however little room there is: in itself, in memory or on a disk.
#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>
#include <random>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"
#include "tests/log/logged.hpp"

namespace shmtree::testing {
namespace {

namespace fs = std::filesystem;

void until_full(const std::function<void(int)>& put) {
  expect_error(ErrorCode::full, {}, [&] {
    for (int number = 0;; ++number) put(number);
  });
}

/// Ascending keys fill the leaves, and values of a page each then take the last pages.
void fill_tightly(Index& index, const std::string& prefix, std::size_t value_size) {
  for (int i = 0; i < 50; ++i) index.put(prefix + "a" + numbered_key(i), "small");
  until_full(
      [&](int i) { index.put(prefix + "m" + numbered_key(i), std::string(value_size, 'v')); });
  until_full([&](int i) {
    index.put(prefix + "a" + numbered_key(i), std::string(index.node_size() - 96, 'l'));
  });
}

/// It comes back whole, takes erases and then puts, and comes back again.
void expect_usable_after_restart(const Logged& logged, Index& index) {
  const EntryMap entries = entries_of(index);
  index.close();
  expect(logged.entries_after_restart() == entries, "it has come back with other entries");
  index = logged.open();
  index.checkpoint();
  for (std::size_t i = 0; i < entries.size() * 3 / 4; ++i) index.pop_first();
  index.put("later", "value");
  const EntryMap later = entries_of(index);
  index.close();
  expect(logged.entries_after_restart() == later, "the log has not gone on");
}

void fill_disk(const std::string& ballast) {
  std::ofstream file(ballast);
  while (file << std::string(4096, 'b') << std::flush) {
  }
}

TEST_CASE("an index that is full to its last page comes back at its size, and can be used") {
  std::mt19937_64 random(seed());
  for (const unsigned node_bits : {9, 10, 12, 12, 12, 14, 17}) {
    Logged logged(every_store[random() % std::size(every_store)], Durability::sync);
    logged.options.node_bits = node_bits;
    logged.options.max_size =
        (node_bits > 14 ? 3 * mebibyte : 3 * mebibyte / 4) + random() % (mebibyte / 4);
    const std::size_t value_size = (std::size_t{1} << node_bits) / (8 + random() % 64);
    INFO(node_bits, " node bits, ", logged.options.max_size, " bytes, values of ", value_size);
    Index index = logged.open();
    fill_tightly(index, "", value_size);
    if (random() % 2 == 0) index.checkpoint();
    expect_usable_after_restart(logged, index);
    CHECK(statistics(logged.open()).max_bytes == logged.options.max_size);
  }
}

TEST_CASE("a cache comes back with its keys from a long log of keys that have come and gone") {
  std::mt19937_64 random(seed());
  Logged logged(every_store[0], Durability::sync);
  logged.options.max_size = mebibyte;
  logged.options.evict = true;
  logged.options.manual_checkpoints = true;
  Index index = logged.open();
  for (int i = 0; i < 40'000; ++i) {
    const std::string key = sample_key(random() % 30'000);
    const std::string value(random() % 150, 'v');
    index.put_with_ttl(key, value, i % 3 == 0 ? std::chrono::hours(1) : forever);
    if (i == 10'000) index.checkpoint();
  }
  const EntryMap entries = entries_of(index);
  index.close();

  // With half the room a plain replay cannot succeed.
  logged.change_settings([&](detail::LogSettings& settings) { settings.max_size = mebibyte / 2; });
  CHECK((logged.entries_after_restart() == entries));
  index = logged.open();
  CHECK(evicts(index));
  CHECK(statistics(index).evictions == 0);
  index.put("later", std::string(5000, 'v'));
}

TEST_CASE(
    "an index that cannot be packed into its size gets no more than it needs, while it needs it") {
  Logged logged(every_store[0], Durability::sync);
  logged.options.node_bits = 12;
  logged.options.max_size = 2 * mebibyte;
  Index index = logged.open();
  fill_tightly(index, "0", 100);
  index.close();
  logged.change_settings([&](detail::LogSettings& settings) { settings.max_size = mebibyte; });

  for (int life = 1; life <= 5; ++life) {
    logged.restart();
    index = logged.open();
    CHECK(statistics(index).max_bytes <= 2 * mebibyte);
    until_full(
        [&](int i) { index.put(std::to_string(life) + numbered_key(i), std::string(100, 'v')); });
    index.checkpoint();
    index.close();
  }
  index = logged.open();
  expect_usable_after_restart(logged, index);
  CHECK(statistics(logged.open()).max_bytes == mebibyte);
}

TEST_CASE("an index that filled a small /dev/shm comes back in it") {
  const ScratchName on_disk(Place::file);
  const std::string directory = beside(on_disk, "log");
  run_apart([&] {
    mount_privately("tmpfs", "/dev/shm", "size=2m");
    const Options options{.max_threads = 8, .log = directory, .durability = Durability::sync};
    Index index = Index::create("index", options);
    for (int i = 0; i < 50; ++i) index.put("a" + numbered_key(i), "small");
    expect_error(ErrorCode::no_space, {"/dev/shm"}, [&] {
      for (int i = 0;; ++i) index.put("m" + numbered_key(i), std::string(100, 'v'));
    });
    expect_error(ErrorCode::no_space, {}, [&] {
      for (int i = 0;; ++i) index.put("a" + numbered_key(i), std::string(4000, 'v'));
    });
    index.checkpoint();
    const EntryMap entries = entries_of(index);
    index.close();
    remove("index");
    expect(entries_of(Index::open("index", options)) == entries, "it has other entries");
  });
  fs::remove_all(directory);
}

TEST_CASE("with its log's disk full an index comes back to be read, and then to be written") {
  for (const StoreChoice& store : every_store) {
    INFO(std::string(store.name));
    const Logged logged(store);
    run_apart([&] {
      mount_privately("tmpfs", logged.directory, "size=1m");
      logged.write_and_die([](Index& index) { index.put("before", "value"); });
      fill_disk(logged.in_log("ballast"));
      const EntryMap before = {{"before", "value"}};
      for (int life = 0; life < 2; ++life) {
        expect(logged.entries_after_restart() == before, "it has not come back");
        logged.write_and_die([](Index& index) {
          expect_error(ErrorCode::log_failed, {"no space"}, [&] { index.put("refused", "value"); });
          expect(!status_of(index).failure.empty() && !status_of(index).foreign, "a wrong status");
        });
      }
      Index index = logged.open();
      const ScratchName other;
      expect_error(ErrorCode::busy, {},
                   [&] { std::ignore = Index::open(other.str(), {.log = logged.directory}); });

      fs::remove(logged.in_log("ballast"));
      index.put("later", "value");
      expect(status_of(index).failure.empty(), "the failure has stayed");
      index.close();
      expect(logged.entries_after_restart().size() == 2, "a write is lost");
    });
  }
}

TEST_CASE(
    "a file whose own disk is full can be read from its log, and is rebuilt once there is room") {
  for (const StoreChoice& store : std::span(every_store).subspan<1>()) {
    INFO(std::string(store.name));
    const Logged logged(store);
    run_apart([&] {
      mount_privately("tmpfs", logged.folder.path(""), "size=16m");
      logged.write_and_die([](Index& index) { index.put("before", "value"); });
      logged.restart();
      fill_disk(logged.folder.path("ballast"));
      Index stand_in = logged.open();
      expect(stand_in.get("before") == "value" && stand_in.name() == logged.name, "it is another");
      const auto expect_refusal = [&] {
        expect_error(ErrorCode::log_failed, {logged.name, "no space", "open the index again"},
                     [&] { stand_in.erase("before"); });
      };
      expect_refusal();
      fs::remove(logged.folder.path("ballast"));
      expect_refusal();
      logged.write_and_die([](Index& index) { index.put("later", "value"); });
      expect(logged.entries_after_restart().size() == 2, "a write is lost");
    });
  }
}

}  // namespace
}  // namespace shmtree::testing
