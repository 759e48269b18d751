// A torn tail is dropped. Damage before it is an error that says what can be saved.
#include <doctest/doctest.h>

#include <filesystem>
#include <random>

#include "tests/host/host.hpp"
#include "tests/host/stopped.hpp"
#include "tests/log/forged.hpp"
#include "tests/log/logged.hpp"

namespace shmtree::testing {
namespace {

void put_numbered(Index& index, int from, int to) {
  for (int number = from; number < to; ++number) index.put(numbered_key(number), "value");
}

/// Opening must refuse the log with these words. Returns how many keys salvage saves.
std::uint64_t keys_saved(const Logged& logged, std::string_view words) {
  expect_error(ErrorCode::corrupt, {words, "shmtree recover"},
               [&] { std::ignore = logged.open(); });
  expect(!remove(logged.name), "a part of the index has been given its name");
  const ScratchName saved;
  const LogSalvageReport report = salvage_log(logged.directory, saved.str());
  expect(Index::open(saved.str()).count() == report.keys, "the report has another count");
  expect(report.damage.empty() == (words == "settings"), "the report hides the damage");
  return report.keys;
}

void flip_byte(const std::string& path, std::size_t offset) {
  std::string bytes = read_file(path);
  bytes.at(offset) ^= 0x10;
  overwrite(path, bytes);
}

TEST_CASE("a tail that is cut at any byte costs only its own writes, and the log goes on") {
  const Logged logged;
  logged.write_and_die([](Index& index) { put_numbered(index, 0, 3); });
  const std::string whole = read_file(logged.in_log("log.1"));
  const std::size_t entry_tail = numbered_key(0).size() + 5;
  for (std::size_t size = 64; size < whole.find(numbered_key(2)) + 40; ++size) {
    logged.restart();
    std::filesystem::remove(logged.in_log("log.2"));
    overwrite(logged.in_log("log.1"), whole.substr(0, size));
    std::size_t expected = 0;
    for (int i = 0; i < 3; ++i) expected += whole.find(numbered_key(i)) + entry_tail <= size;
    logged.open().put("later", "value");
    REQUIRE(logged.entries_after_restart().size() == expected + 1);
  }
}

TEST_CASE("damage to any byte before the tail is an error, and the writes before it are saved") {
  const Logged logged;
  logged.write_and_die([](Index& index) { put_numbered(index, 0, 3); });
  logged.restart();
  const std::string whole = read_file(logged.in_log("log.1"));
  const auto end_of = [&](int i) {
    return whole.find(numbered_key(i)) + numbered_key(i).size() + 5;
  };
  for (std::size_t offset = 0; offset < end_of(2); ++offset) {
    CAPTURE(offset);
    flip_byte(logged.in_log("log.1"), offset);
    REQUIRE(keys_saved(logged, "log.1") == (offset >= end_of(0)) + (offset >= end_of(1)));
    flip_byte(logged.in_log("log.1"), offset);
  }
  CHECK(logged.open().count() == 3);
}

TEST_CASE("a missing, damaged or foreign file is an error, and never a silent loss") {
  const Logged logged;
  // A checkpoint of 10 keys, and three files of 10 each.
  for (int life = 0; life < 4; ++life) {
    logged.write_and_die([&](Index& index) {
      put_numbered(index, 10 * life, 10 * life + 10);
      if (life == 0) index.checkpoint();
    });
    if (life > 0) logged.restart();
  }
  REQUIRE(files_in(logged.directory) ==
          std::set<std::string>{"checkpoint", "lock", "log.2", "log.3", "log.4", "settings"});

  SUBCASE("a file in the middle is missing") {
    std::filesystem::remove(logged.in_log("log.3"));
    CHECK(keys_saved(logged, "log.3") == 20);
  }
  SUBCASE("the newest file is missing") {
    std::filesystem::remove(logged.in_log("log.4"));
    CHECK(keys_saved(logged, "log.4") == 30);
  }
  SUBCASE("a file in the middle is cut short") {
    std::filesystem::resize_file(logged.in_log("log.3"), 64);
    CHECK(keys_saved(logged, "log.3") == 20);
  }
  SUBCASE("the last header is damaged") {
    flip_byte(logged.in_log("log.4"), 20);
    CHECK(keys_saved(logged, "log.4") == 30);
  }
  SUBCASE("the settings are damaged") {
    flip_byte(logged.in_log("settings"), 20);
    CHECK(keys_saved(logged, "settings") == 40);
  }
  SUBCASE("the checkpoint is damaged") {
    flip_byte(logged.in_log("checkpoint"), 100);
    CHECK(keys_saved(logged, "checkpoint") == 0);
  }
  SUBCASE("the checkpoint is another log's") {
    const Logged other;
    other.open().put("foreign", "value");
    other.open().checkpoint();
    overwrite(logged.in_log("checkpoint"), read_file(other.in_log("checkpoint")));
    CHECK(keys_saved(logged, "another log") == 1);
  }
  SUBCASE("the checkpoint or the settings are missing, and no new log takes the directory") {
    for (const char* file : {"checkpoint", "settings"}) {
      std::filesystem::rename(logged.in_log(file), logged.folder.path("aside"));
      error_from([&] { std::ignore = logged.open(); });
      error_from([&] { Index::create(logged.name, logged.options); });
      std::filesystem::rename(logged.folder.path("aside"), logged.in_log(file));
    }
    CHECK(logged.open().count() == 40);
  }
}

TEST_CASE("a forged log gives an index or an error, never a crash") {
  std::mt19937_64 random(seed());
  int rebuilt = 0;
  constexpr int logs = 150;
  for (int i = 0; i < logs; ++i) {
    std::vector<std::uint8_t> recipe(random() % 200);
    for (std::uint8_t& byte : recipe) byte = random();
    rebuilt += survive_forged_log(recipe) ? 1 : 0;
  }
  CHECK(rebuilt > logs / 20);
  CHECK(rebuilt < logs);
}

}  // namespace
}  // namespace shmtree::testing
