// Large transactions, full indexes, and what a commit leaves untouched.
#include <doctest/doctest.h>

#include <array>
#include <functional>
#include <tuple>

#include "tests/support/small_index.hpp"
#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {
namespace {

TEST_CASE("one transaction puts a million keys, and another erases them") {
  const std::uint64_t count = setting("SHMTREE_TRANSACTION_KEYS", 1'000'000);
  Fixture fixture;
  fixture.index.transact([count](Transaction& transaction) {
    for (std::uint64_t i = 0; i < count; ++i) transaction.put(numbered(i), "value");
  });
  CHECK(expect_sound(fixture.index).keys == count);
  CHECK(fixture.index.transact([](Transaction& all) { return all.erase_range({}); }) == count);
  CHECK(expect_sound(fixture.index).nodes == 2);
}

TEST_CASE("a transaction takes 256 MiB, and past its limit says so and stays as it was") {
  Fixture fixture(12, 1024 * mebibyte);
  const std::string value(max_value_size, 'v');
  Transaction transaction = fixture.index.begin_transaction();
  std::uint64_t count = 0;
  const Error error = error_from([&] {
    for (;; ++count) transaction.put(numbered(count), value);
  });
  CHECK(error.code() == ErrorCode::transaction_too_large);
  CHECK(mentions(error, "512 MiB"));
  REQUIRE(count == 31);
  while (count > 17) transaction.erase(numbered(--count));
  transaction.commit();
  CHECK(expect_sound(fixture.index).keys == 17);
  CHECK(fixture.index.get(numbered(16)) == value);
}

TEST_CASE("a call on many keys that passes a transaction's limit leaves none of its work") {
  Fixture fixture(12, 1024 * mebibyte);
  fill(fixture.index, 2000);
  const std::string value(max_value_size, 'v');
  Transaction transaction = fixture.index.begin_transaction();
  transaction.put("own", "first");
  for (int i = 0; i < 31; ++i) transaction.put("large" + std::to_string(i), value);
  const std::size_t left = 20'000;
  transaction.put("large", std::string_view(value).substr(left));

  const std::array<EntryView, 3> entries = {{{"new", ""}, {"own", "second"}, {"refused", value}}};
  const std::function<void()> calls[] = {
      [&] { transaction.put_many(entries); },
      [&] { transaction.put_many_and_count(entries); },
      [&] { transaction.erase_range({.prefix = "key"}); },
      [&] { std::ignore = transaction.count({.prefix = "key"}); },
  };
  for (const auto& call : calls) {
    CHECK(code_of(call) == ErrorCode::transaction_too_large);
    CHECK_FALSE(transaction.contains("new"));
    CHECK(transaction.get("own") == "first");
    CHECK(transaction.contains(numbered(0)));
  }
  fixture.index.erase(numbered(1));  // No conflict, since those calls have read nothing.
  for (int i = 0; i < 31; ++i) transaction.erase("large" + std::to_string(i));
  transaction.commit();
  CHECK(fixture.index.count() == 2001);
}

TEST_CASE("a commit that does not fit changes nothing, and can be tried again when there is room") {
  for (const std::size_t value_size : {40, 3000}) {
    Fixture fixture(9, mebibyte);
    Index& index = fixture.index;
    error_from([&] { fill(index, 1'000'000); });
    const EntryMap before = entries_of(index);
    Transaction transaction = index.begin_transaction();
    transaction.put(numbered(0), "new");
    for (int i = 0; i < 60; ++i)
      transaction.put(numbered(std::uint64_t{7} * i) + "+", std::string(value_size, 'v'));
    CHECK(code_of([&] { transaction.commit(); }) == ErrorCode::full);
    CHECK(entries_of(index) == before);
    expect_sound(index);

    index.transact([](Transaction& room) { room.erase_range({numbered(1000), numbered(3000)}); });
    index.erase_range({numbered(1000)});
    transaction.commit();
    CHECK(expect_sound(index).keys == 1060);
  }
}

TEST_CASE("one transaction empties a full index") {
  Fixture fixture(12, 4 * mebibyte);
  error_from([&] { fill(fixture.index, 1'000'000); });
  REQUIRE(fixture.index.count() > 100'000);
  fixture.index.transact([](Transaction& all) { all.erase_range({}); });
  CHECK(expect_sound(fixture.index).nodes == 2);
}

TEST_CASE("a transaction that only reads writes to no page, and a small commit only to its leaf") {
  SmallIndex small;
  Index& index = small.index();
  fill(index, 200, "100");
  Transaction reader = index.begin_transaction();
  std::ignore = reader.get(numbered(1));
  std::ignore = reader.count({numbered(50), numbered(150)});
  index.put(numbered(0), "200");
  const Image before = small.image();
  const auto locks_taken = [&] {
    return small.attachment().record(detail::Owner{1}).changes.get();
  };
  const std::uint64_t locks_before = locks_taken();
  reader.commit();
  CHECK(small.image().pages == before.pages);
  CHECK(locks_taken() == locks_before);

  index.transact([](Transaction& transfer) {
    transfer.add(numbered(0), -1);
    transfer.add(numbered(1), 1);
  });
  CHECK(locks_taken() == locks_before + 1);
  CHECK(small.image().records.starts_with(before.records.substr(0, detail::Superblock::size)));
}

TEST_CASE("a read-only handle refuses a transaction's writes at once") {
  const Fixture fixture;
  const Index reader = Index::open(fixture.name.str(), {.read_only = true});
  CHECK(code_of([&] { reader.begin_transaction().put("key", "value"); }) == ErrorCode::read_only);
  CHECK(code_of([&] { reader.begin_transaction().pop_first(); }) == ErrorCode::read_only);
  CHECK(code_of([&] { std::ignore = reader.view(); }) == ErrorCode::read_only);
}

}  // namespace
}  // namespace shmtree::testing
