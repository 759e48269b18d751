// Handles that only read, on every store.
#include <doctest/doctest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "tests/files/samples.hpp"

namespace shmtree::testing {
namespace {

Options reading(const StoreChoice& choice) { return choice.with({.read_only = true}); }

TEST_CASE("a user with only read permission can get and scan, with or without a writer there") {
  for (const StoreChoice& choice : every_store) {
    CAPTURE(choice.name);
    const ScratchName name(choice.place);
    Options options = choice.with(small_index);
    options.mode = 0644;
    std::optional<Index> writer = Index::create(name.str(), options);
    const EntryMap entries = fill(*writer, 500);
    const std::string path =
        choice.place == Place::file ? name.str() : "/dev/shm/shmtree." + name.str();
    ::chmod(path.c_str(), 0444);

    const auto look = [&] {
      constexpr uid_t nobody = 65534;
      expect(::geteuid() != 0 || ::setuid(nobody) == 0, "cannot give up root");
      expect(code_from([&] { return Index::open(name.str(), options); }) ==
                 ErrorCode::permission_denied,
             "a writer was let in");
      Index index = Index::open(name.str(), reading(choice));
      expect(index.get(sample_key(49)) == sample_value(49), "a value is wrong");
      expect(entries_of(index) == entries, "a scan is wrong");
      expect(
          code_from([&] { return index.put("key", "value"); }) == ErrorCode::read_only &&
              code_from([&] { return index.snapshot(path + ".snapshot"); }) == ErrorCode::read_only,
          "a write was not refused");
    };
    CHECK_NOTHROW(Child(look).join());
    writer.reset();
    const std::string before = read_file(path);
    CHECK_NOTHROW(Child(look).join());
    CHECK((read_file(path) == before));
  }
}

TEST_CASE("a reader that was there first stays right when writers come and go") {
  for (const StoreChoice& choice : every_store) {
    CAPTURE(choice.name);
    const ScratchName name(choice.place);
    const Options options = choice.with(small_index);
    std::optional<Index> first = Index::create(name.str(), options);
    const EntryMap lasting = fill(*first, 200);
    first.reset();

    const Index reader = Index::open(name.str(), reading(choice));
    Child writer([&] {
      for (int round = 0; round < 4; ++round) {
        Index index = Index::open(name.str(), options);
        for (int n = 1000; n < 2500; ++n) index.put(sample_key(n), sample_value(n));
        for (int n = 1000; n < 2500; ++n) index.erase(sample_key(n));
      }
    });
    while (!writer.ended()) {
      for (const auto& [key, value] : lasting) expect(reader.get(key) == value, "a value is wrong");
    }
    CHECK(entries_of(reader) == lasting);
  }
}

TEST_CASE("a reader waits for a stopped writer's node, and says that a dead one's needs a writer") {
  for (const StoreChoice& choice : every_store) {
    CAPTURE(choice.name);
    const ScratchName name(choice.place);
    const Options options = choice.with(small_index);
    Index::create(name.str(), options);
    Options timed = reading(choice);
    timed.timeout = std::chrono::milliseconds(10);
    const Index reader = Index::open(name.str(), timed);

    Child writer = writer_stopped_in_a_change(name.str(), options, reader);
    CHECK(code_from([&] { return reader.get("torn"); }) == ErrorCode::timeout);
    writer.kill();
    const Error error = error_from([&] { static_cast<void>(reader.get("torn")); });
    CHECK(error.code() == ErrorCode::needs_recovery);
    CHECK(std::strstr(error.what(), "a writer must recover it") != nullptr);
    CHECK(code_from([&] { return entries_of(reader); }) == ErrorCode::needs_recovery);

    static_cast<void>(Index::open(name.str(), options));
    const std::string value = reader.get("torn").value();
    CHECK(value == std::string(100, value[0]));
  }
}

}  // namespace
}  // namespace shmtree::testing
