// What the model leaves out: bad times, time that passes within a transaction, a clock that is set
// back, and formats.
#include <doctest/doctest.h>

#include <fstream>

#include "engine/snapshot/format.hpp"
#include "tests/caches/fixture.hpp"

namespace shmtree::testing {
namespace {

TEST_CASE_FIXTURE(Cache, "a time to live of zero or less is refused, and a huge one is for ever") {
  index.put("key", "1");
  for (const auto ttl : {0ms, -1ms, std::chrono::milliseconds::min()}) {
    CHECK(code_of([&] { index.put_with_ttl("key", "2", ttl); }) == ErrorCode::invalid_argument);
    CHECK(code_of([&] { index.put_if_absent_with_ttl("new", "2", ttl); }) ==
          ErrorCode::invalid_argument);
    CHECK(code_of([&] { index.add_with_ttl("key", 1, ttl); }) == ErrorCode::invalid_argument);
  }
  CHECK(entries_of(index) == EntryMap{{"key", "1"}});
  index.put_with_ttl("key", "3", forever - 1ms);
  CHECK(index.ttl("key") == forever);
}

TEST_CASE_FIXTURE(Cache, "a read-only handle is refused an index's first time to live") {
  index.put("key", "1");
  Index reader = open_read_only();
  CHECK(code_of([&] { reader.put("key", "2", 1s); }) == ErrorCode::read_only);
  CHECK(code_of([&] { reader.add_with_ttl("key", 1, 1s); }) == ErrorCode::read_only);
  CHECK(code_of([&] { reader.expire("key", 1s); }) == ErrorCode::read_only);
  CHECK(code_of([&] { reader.put_many({}, 1s); }) == ErrorCode::read_only);
  CHECK_FALSE(reader.expire("missing", 1s));
}

TEST_CASE_FIXTURE(Cache, "a lease that is renewed by a swap still ends") {
  REQUIRE(index.put_if_absent("lease", "mine", 10ms));
  clock.advance(9ms);
  CHECK(index.compare_and_swap("lease", "mine", "still mine", 10ms));
  clock.advance(9ms);
  CHECK(index.compare_and_swap("lease", "still mine", "mine", keep_ttl));
  CHECK(index.ttl("lease") == 1ms);
  clock.advance(1ms);
  CHECK_FALSE(index.compare_and_swap("lease", "mine", "too late", 10ms));
  CHECK(index.put("lease", "new", keep_ttl));
  CHECK(index.ttl("lease") == forever);
}

TEST_CASE_FIXTURE(Cache, "a large value gets a new time where it lies, even in a full index") {
  const std::string value(mebibyte / 2 + 100, 'v');
  index.put("large", value);
  const auto first_page = [&] { return inspect_path(index, "large").back().slots.back().page; };
  const std::uint64_t page = first_page();
  fill_until_full([&](std::uint64_t i) { index.put(numbered(i), std::string(5000, 'v')); });
  for (const auto ttl : {10ms, 20ms, forever, 30ms}) {
    CHECK(index.expire("large", ttl));
    CHECK(index.ttl("large") == ttl);
    CHECK(first_page() == page);
  }
  CHECK(index.get("large") == value);
  expect_sound(index);
}

TEST_CASE_FIXTURE(Cache, "a transaction that keeps a key's time conflicts only if that changes") {
  index.put("key", "first", 10ms);
  Transaction passes = index.begin_transaction();
  Transaction fails = index.begin_transaction();
  passes.put("key", "second", keep_ttl);
  fails.put("key", "third", keep_ttl);
  index.put("key", "other", keep_ttl);
  CHECK(commits(passes));
  CHECK(index.ttl("key") == 10ms);
  index.expire("key", 20ms);
  CHECK_FALSE(commits(fails));
}

TEST_CASE_FIXTURE(Cache, "a transaction conflicts if a key that it has read expires") {
  index.put_with_ttl("lease", "mine", 10ms);
  Transaction writer = index.begin_transaction();
  Transaction reader = index.begin_transaction();
  Transaction bystander = index.begin_transaction();
  CHECK(writer.contains("lease"));
  CHECK(reader.count() == 1);
  writer.put("work", "done");
  bystander.put("lease", "blind");
  clock.advance(10ms);
  CHECK_FALSE(commits(writer));
  CHECK_FALSE(commits(reader));
  CHECK(commits(bystander));
  CHECK(entries_of(index) == EntryMap{{"lease", "blind"}});
}

TEST_CASE_FIXTURE(Cache, "reaping a key that a transaction found missing is no conflict") {
  index.put_with_ttl("lease", "theirs", 10ms);
  clock.advance(10ms);
  Transaction transaction = index.begin_transaction();
  CHECK(transaction.put_if_absent_with_ttl("lease", "mine", 10ms));
  index.put("other", std::string(10'000, 'v'));
  REQUIRE(statistics(index).expirations == 1);
  CHECK(commits(transaction));
}

TEST_CASE_FIXTURE(Cache, "in a transaction a time to live runs from the call") {
  Transaction transaction = index.begin_transaction();
  transaction.put_with_ttl("short", "1", 10ms);
  transaction.put_with_ttl("long", "2", 30ms);
  clock.advance(20ms);
  CHECK(transaction.get("short") == "1");
  transaction.commit();
  CHECK(index.get("short") == std::nullopt);
  CHECK(index.ttl("long") == 10ms);
}

TEST_CASE_FIXTURE(Cache, "a clock that is set back shows a key again, unless it has been reaped") {
  index.put_with_ttl("key", "value", 10ms);
  clock.advance(1h);
  CHECK_FALSE(index.contains("key"));
  CHECK(statistics(index).expired_keys == 1);
  clock.advance(-2h);
  CHECK(index.ttl("key") == 1h + 10ms);
  clock.advance(2h);
  index.put("other", std::string(10'000, 'v'));
  clock.advance(-2h);
  CHECK_FALSE(index.contains("key"));
}

TEST_CASE_FIXTURE(Cache, "a snapshot has format 2 only if a key in it expires") {
  const ScratchName file(Place::file);
  const auto format_of_snapshot = [&] {
    index.snapshot(file.str());
    detail::SnapshotHeader header;
    std::ifstream(file.str(), std::ios::binary)
        .read(reinterpret_cast<char*>(&header), sizeof header);
    return header.format_version;
  };
  index.put("lasting", "value");
  index.put_with_ttl("brief", "value", 10ms);
  CHECK(format_of_snapshot() == 2);
  clock.advance(10ms);
  CHECK(format_of_snapshot() == 1);
}

}  // namespace
}  // namespace shmtree::testing
