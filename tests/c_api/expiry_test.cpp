// Expiry, eviction and waiting through the C API.
#include <cstdint>
#include <thread>

#include "tests/c_api/fixture.hpp"

namespace shmtree::c_api_test {
namespace {

constexpr std::int64_t hour = 3'600'000;

/// In whole hours, rounded up. 0 if the key is missing, and -1 if it never expires.
std::int64_t hours_left(shmtree_index* handle, std::string_view key) {
  std::int64_t left = 0;
  const int status = shmtree_ttl(handle, key.data(), key.size(), &left);
  CHECK(status == (left == 0 ? SHMTREE_NOT_FOUND : SHMTREE_OK));
  return left == SHMTREE_FOREVER ? -1 : (left + hour - 1) / hour;
}

TEST_CASE_FIXTURE(Fixture, "one call writes on any condition, with any time to live") {
  const auto write = [&](const char* value, std::int64_t ttl, int condition,
                         shmtree_entry** previous = nullptr) {
    return shmtree_write(index, "a", 1, value, 1, ttl, condition, "1", 1, previous);
  };
  CHECK(write("1", hour, SHMTREE_IF_PRESENT) == SHMTREE_CONDITION_NOT_MET);
  CHECK(write("1", hour, SHMTREE_IF_ABSENT) == SHMTREE_OK);
  CHECK(write("2", 2 * hour, SHMTREE_IF_EQUAL) == SHMTREE_OK);
  CHECK(write("3", 3 * hour, SHMTREE_IF_EQUAL) == SHMTREE_CONDITION_NOT_MET);
  CHECK(write("4", SHMTREE_KEEP_TTL, SHMTREE_ALWAYS) == SHMTREE_OK);
  CHECK(hours_left(index, "a") == 2);

  shmtree_entry* previous = nullptr;
  CHECK(write("5", hour, SHMTREE_IF_ABSENT, &previous) == SHMTREE_CONDITION_NOT_MET);
  REQUIRE(previous != nullptr);
  CHECK(std::string_view(static_cast<const char*>(previous->value), previous->value_size) == "4");
  shmtree_entry_free(previous);
  CHECK(write("6", 0, SHMTREE_ALWAYS, &previous) == SHMTREE_INVALID_ARGUMENT);
  CHECK(previous == nullptr);
  CHECK(write("6", hour, 4) == SHMTREE_INVALID_ARGUMENT);
  CHECK(get("a") == "4");

  const shmtree_entry entries[] = {{"a", 1, "7", 1}, {"b", 1, "8", 1}};
  CHECK(shmtree_write_many(index, entries, 2, SHMTREE_KEEP_TTL) == SHMTREE_OK);
  CHECK(hours_left(index, "a") == 2);
  CHECK(hours_left(index, "b") == -1);
  CHECK(shmtree_write_many(index, entries, 2, 3 * hour) == SHMTREE_OK);
  CHECK(hours_left(index, "b") == 3);
}

TEST_CASE_FIXTURE(Fixture, "a time to live is set, read, changed and taken away") {
  CHECK(shmtree_put_with_ttl(index, "a", 1, "1", 1, hour) == SHMTREE_OK);
  CHECK(shmtree_put_if_absent_with_ttl(index, "a", 1, "2", 1, 2 * hour) ==
        SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_put_if_absent_with_ttl(index, "b", 1, "2", 1, 2 * hour) == SHMTREE_OK);
  std::int64_t sum = 0;
  CHECK(shmtree_add_with_ttl(index, "a", 1, 5, 3 * hour, &sum) == SHMTREE_OK);
  CHECK(shmtree_add_with_ttl(index, "c", 1, 5, 3 * hour, nullptr) == SHMTREE_OK);
  CHECK(sum == 6);
  CHECK(hours_left(index, "a") == 1);
  CHECK(hours_left(index, "b") == 2);
  CHECK(hours_left(index, "c") == 3);

  CHECK(shmtree_expire(index, "a", 1, 4 * hour) == SHMTREE_OK);
  CHECK(shmtree_expire(index, "b", 1, SHMTREE_FOREVER) == SHMTREE_OK);
  CHECK(shmtree_expire(index, "c", 1, 0) == SHMTREE_OK);
  CHECK(shmtree_expire(index, "d", 1, hour) == SHMTREE_NOT_FOUND);
  CHECK(hours_left(index, "a") == 4);
  CHECK(hours_left(index, "b") == -1);
  CHECK(hours_left(index, "c") == 0);
  CHECK(get("a") == "6");
}

TEST_CASE_FIXTURE(Fixture, "a time to live is part of a transaction") {
  shmtree_index* transaction = nullptr;
  REQUIRE(shmtree_begin(index, &transaction) == SHMTREE_OK);
  CHECK(shmtree_put_with_ttl(transaction, "a", 1, "1", 1, hour) == SHMTREE_OK);
  CHECK(hours_left(transaction, "a") == 1);
  CHECK(hours_left(index, "a") == 0);
  CHECK(shmtree_wait_for_change(transaction, "a", 1, 1) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_commit(transaction) == SHMTREE_OK);
  shmtree_close(transaction);
  CHECK(hours_left(index, "a") == 1);
}

TEST_CASE_FIXTURE(Fixture, "bad arguments to expiry and waiting are named") {
  CHECK(shmtree_put_with_ttl(index, "a", 1, "1", 1, 0) == SHMTREE_INVALID_ARGUMENT);
  CHECK(last_error_has("time to live"));
  CHECK(shmtree_ttl(index, "a", 1, nullptr) == SHMTREE_INVALID_ARGUMENT);
  CHECK(last_error_has("ttl_ms"));
  CHECK(shmtree_wait_pop_first(index, "a", 1, 1, nullptr) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_wait_while(index, "a", 1, nullptr, 1, 1) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_set_eviction(nullptr, 1) == SHMTREE_INVALID_ARGUMENT);
}

TEST_CASE("an index evicts from its creation, until that is switched off") {
  const testing::ScratchName scratch;
  shmtree_options options = with_flags(SHMTREE_CREATE | SHMTREE_EVICT);
  options.max_size = std::uint64_t{2} << 20U;
  shmtree_index* cache = nullptr;
  REQUIRE(shmtree_open(scratch.str().c_str(), &options, &cache) == SHMTREE_OK);
  const std::string value(options.max_size / 2, 'v');
  const auto put = [&](const char* key) {
    return shmtree_put(cache, key, 1, value.data(), value.size());
  };
  CHECK(put("a") == SHMTREE_OK);
  CHECK(put("b") == SHMTREE_OK);
  CHECK(hours_left(cache, "a") == 0);
  CHECK(shmtree_set_eviction(cache, 0) == SHMTREE_OK);
  CHECK(put("c") == SHMTREE_FULL);
  CHECK(shmtree_set_eviction(cache, 1) == SHMTREE_OK);
  CHECK(put("c") == SHMTREE_OK);
  shmtree_close(cache);
}

TEST_CASE_FIXTURE(Fixture, "each wait has a status for its time limit") {
  shmtree_entry* entry = nullptr;
  put("key", "");
  CHECK(shmtree_wait_pop_first(index, "job", 3, 1, &entry) == SHMTREE_NOT_FOUND);
  CHECK(shmtree_wait_pop_last(index, "job", 3, -1, &entry) == SHMTREE_NOT_FOUND);
  CHECK(entry == nullptr);
  CHECK(shmtree_wait_for_entry(index, "job", 3, 0) == SHMTREE_NOT_FOUND);
  CHECK(shmtree_wait_for_change(index, "key", 3, 1) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_wait_while(index, "key", 3, "", 0, 1) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_wait_while(index, "job", 3, nullptr, 0, 1) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_wait_while(index, "key", 3, nullptr, 0, 1) == SHMTREE_OK);
}

TEST_CASE_FIXTURE(Fixture, "waits end when a key expires, and when another thread writes") {
  REQUIRE(shmtree_put_with_ttl(index, "lease", 5, "mine", 4, 5) == SHMTREE_OK);
  CHECK(shmtree_wait_while(index, "lease", 5, "mine", 4, SHMTREE_FOREVER) == SHMTREE_OK);
  CHECK(get("lease") == "SHMTREE_NOT_FOUND");

  std::thread producer([this] {
    for (const char* key : {"job1", "job2", "job3", "last"}) shmtree_put(index, key, 4, "", 0);
  });
  CHECK(shmtree_wait_for_entry(index, "last", 4, SHMTREE_FOREVER) == SHMTREE_OK);
  producer.join();
  std::string popped;
  for (const auto pop : {shmtree_wait_pop_last, shmtree_wait_pop_first}) {
    shmtree_entry* entry = nullptr;
    REQUIRE(pop(index, "job", 3, SHMTREE_FOREVER, &entry) == SHMTREE_OK);
    popped += text(entry->key, entry->key_size);
    shmtree_entry_free(entry);
  }
  CHECK(popped == "job3job1");
}

}  // namespace
}  // namespace shmtree::c_api_test
