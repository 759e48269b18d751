// No write is acknowledged into a log that is not as its index left it.
#include <doctest/doctest.h>

#include <filesystem>
#include <map>

#include "tests/host/host.hpp"
#include "tests/log/logged.hpp"
#include "tests/log/pieces.hpp"

namespace shmtree::testing {
namespace {

namespace fs = std::filesystem;

using Mishap = std::function<void(const Logged&, const std::string& older_copy)>;

void put_back(const Logged& logged, const std::string& older_copy) {
  fs::remove_all(logged.directory);
  fs::copy(older_copy, logged.directory);
}

/// As `cp -a` does: the file keeps its identity, and gets the copy's time.
void copy_over(const std::string& file, const std::string& older_bytes) {
  overwrite(file, older_bytes);
  fs::last_write_time(file, fs::last_write_time(file) - std::chrono::hours(1));
}

const std::map<std::string, Mishap> mishaps_of_the_newest_file = {
    {"the directory is put back", put_back},
    {"the file is put back in place",
     [](const Logged& logged, const std::string& copy) {
       overwrite(logged.in_log("log.1"), read_file(copy + "/log.1"));
     }},
    {"the file is put back by its name",
     [](const Logged& logged, const std::string& copy) {
       fs::rename(copy + "/log.1", logged.in_log("log.1"));
     }},
    {"the file loses its last byte",
     [](const Logged& logged, const std::string& /*copy*/) {
       const std::string file = logged.in_log("log.1");
       fs::resize_file(file, read_file(file).find("newer!") + 5);
     }},
    {"the file is deleted",
     [](const Logged& logged, const std::string& /*copy*/) { fs::remove(logged.in_log("log.1")); }},
};

void expect_refusal_and_cure(const Logged& logged, Index& index) {
  const Error error = error_from([&] {
    index.put("unsure", "value");
    index.sync();
  });
  CHECK(std::string_view(error.what()).find("deleted, cut short or replaced") != std::string::npos);
  CHECK(code_from([&] { return index.put("refused", "value"); }) == ErrorCode::log_failed);
  index.checkpoint();
  index.put("later", "value");
  const EntryMap entries = entries_of(index);
  index.close();
  CHECK(logged.entries_after_restart() == entries);
}

TEST_CASE(
    "a log's newest file that has lost writes is noticed, and a checkpoint makes up for them") {
  for (const auto& mishap : mishaps_of_the_newest_file) {
    for (const Durability durability : {Durability::write, Durability::sync}) {
      for (const bool stays_attached : {false, true}) {
        INFO(mishap.first, ", durability ", static_cast<int>(durability), ", attached ",
             stays_attached);
        const Logged logged(every_store[stays_attached ? 0 : 1], durability);
        Index index = logged.open();
        index.put("key", "older!");
        index.sync();
        fs::copy(logged.directory, logged.folder.path("copy"));
        index.put("key", "newer!");
        index.sync();
        if (!stays_attached) index.close();
        mishap.second(logged, logged.folder.path("copy"));
        if (!stays_attached) index = logged.open();
        expect_refusal_and_cure(logged, index);
      }
    }
  }
}

TEST_CASE("an earlier file or a checkpoint that is not as it was is noticed too") {
  for (const std::string file : {"checkpoint", "log.2"}) {
    for (const bool is_deleted : {false, true}) {
      for (const bool stays_attached : {false, true}) {
        INFO(file, ", deleted ", is_deleted, ", attached ", stays_attached);
        const Logged logged;
        logged.open().put("first", "value");
        std::string older = read_file(logged.in_log("checkpoint"));
        logged.open().checkpoint();
        if (file != "checkpoint") older = read_file(logged.in_log(file));
        logged.open().put("second", "value");
        logged.restart();
        Index index = logged.open();
        index.put("third", "value");
        is_deleted ? void(fs::remove(logged.in_log(file))) : copy_over(logged.in_log(file), older);
        if (!stays_attached) index = logged.open();
        expect_refusal_and_cure(logged, index);
      }
    }
  }
}

TEST_CASE("a file from before the checkpoint is missed if it has pieces of a later write") {
  const Logged logged;
  Index index = logged.open();
  const std::string large(100'000, 'v');
  send_pieces(index, "large", large);
  logged.open().checkpoint();
  index.put("large", large);
  REQUIRE(fs::remove(logged.in_log("log.1")));
  expect_refusal_and_cure(logged, index);
}

TEST_CASE("settings that go, or are damaged, beside an open handle fail the log") {
  for (const bool is_deleted : {false, true}) {
    INFO("deleted ", is_deleted);
    const Logged logged;
    Index index = logged.open();
    index.put("key", "value");
    const std::string file = logged.in_log("settings");
    fs::copy(file, logged.folder.path("copy"));
    is_deleted ? void(fs::remove(file)) : copy_over(file, "damaged");
    CHECK(code_from([&] { return index.put("unsure", "value"); }) == ErrorCode::not_durable);
    CHECK_THROWS_AS(index.put("refused", "value"), Error);

    fs::rename(logged.folder.path("copy"), file);
    index.checkpoint();
    index.close();
    CHECK(logged.entries_after_restart() == EntryMap{{"key", "value"}, {"unsure", "value"}});
  }
}

TEST_CASE("one checkpoint is enough for a log that nobody has yet found to be an older copy") {
  const Logged logged;
  logged.open().put("old", "value");
  fs::copy(logged.directory, logged.folder.path("copy"));
  logged.open().put("new", "value");
  put_back(logged, logged.folder.path("copy"));
  logged.open().checkpoint();
  CHECK(logged.entries_after_restart().size() == 2);
}

TEST_CASE("a copy of the log from before a restart does not take the index back") {
  for (const StoreChoice& store : {every_store[0], every_store[1]}) {
    const Logged logged(store);
    logged.write_and_die([](Index& index) { index.put("old", "value"); });
    fs::copy(logged.directory, logged.folder.path("copy"));
    logged.restart();
    logged.open().put("new", "value");
    put_back(logged, logged.folder.path("copy"));
    Index index = logged.open();
    CHECK(index.count() == 2);
    expect_error(ErrorCode::log_failed, {"old copy", "snapshot"}, [&] { index.erase("new"); });
  }
}

TEST_CASE("a log that has gone for good does not advise a checkpoint") {
  const Logged logged;
  Index index = logged.open();
  index.put("key", "value");
  fs::remove_all(logged.directory);
  for (int i = 0; i < 2; ++i) {
    const std::string message = error_from([&] { index.put("later", "value"); }).what();
    CHECK(message.find("snapshot") != std::string::npos);
    CHECK(message.find("shmtree checkpoint") == std::string::npos);
  }
}

}  // namespace
}  // namespace shmtree::testing
