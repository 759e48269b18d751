// Reading, writing and scanning through the C API.
#include <array>
#include <vector>

#include "tests/c_api/fixture.hpp"

namespace shmtree::c_api_test {
namespace {

/// "key=value" or "none". Reads both as C strings, which their zero bytes allow, and frees them.
std::string consume(shmtree_entry* entry) {
  if (entry == nullptr) return "none";
  const std::string key = static_cast<const char*>(entry->key);
  const std::string value = static_cast<const char*>(entry->value);
  CHECK(key.size() == entry->key_size);
  CHECK(value.size() == entry->value_size);
  shmtree_entry_free(entry);
  return key + "=" + value;
}

std::string scan(shmtree_index* index, const shmtree_range* range, unsigned flags,
                 std::uint64_t limit = SHMTREE_NO_LIMIT) {
  shmtree_cursor* cursor = nullptr;
  REQUIRE(shmtree_cursor_open(index, range, flags, limit, &cursor) == SHMTREE_OK);
  std::string seen;
  shmtree_entry entry{};
  while (shmtree_cursor_next(cursor, &entry) == SHMTREE_OK) {
    seen += text(entry.key, entry.key_size) + "=" + text(entry.value, entry.value_size) + " ";
  }
  CHECK(shmtree_cursor_next(cursor, &entry) == SHMTREE_NOT_FOUND);
  shmtree_cursor_close(cursor);
  return seen;
}

TEST_CASE_FIXTURE(Fixture, "put, get and erase carry zero bytes and empty values") {
  const std::string key("a\0b", 3);
  put(key, key);
  CHECK(get(key) == key);
  CHECK(get("a") == "SHMTREE_NOT_FOUND");
  CHECK(shmtree_put(index, "a", 1, nullptr, 0) == SHMTREE_OK);
  CHECK(shmtree_get(index, "a", 1, nullptr, 0, nullptr) == SHMTREE_OK);
  int present = 0;
  CHECK(shmtree_contains(index, "a", 1, &present) == SHMTREE_OK);
  CHECK(present == 1);
  CHECK(shmtree_erase(index, "a", 1) == SHMTREE_OK);
  CHECK(shmtree_erase(index, "a", 1) == SHMTREE_NOT_FOUND);
  CHECK(shmtree_contains(index, "a", 1, &present) == SHMTREE_OK);
  CHECK(present == 0);
}

TEST_CASE_FIXTURE(Fixture, "a buffer that is too small is left alone and told the size it needs") {
  for (const std::size_t size : {std::size_t{5}, std::size_t{SHMTREE_MAX_VALUE_SIZE}}) {
    const std::string value(size, 'v');
    put("k", value);
    std::string buffer(size, '-');
    std::size_t needed = 0;
    CHECK(shmtree_get(index, "k", 1, buffer.data(), size - 1, &needed) == SHMTREE_BUFFER_TOO_SMALL);
    CHECK(needed == size);
    CHECK(buffer.find('v') == std::string::npos);
    CHECK(shmtree_get(index, "k", 1, buffer.data(), size, &needed) == SHMTREE_OK);
    CHECK((buffer == value));
  }
}

TEST_CASE_FIXTURE(Fixture, "get_many answers each lookup as get would, across its batches") {
  put_thousand();
  std::vector<std::string> keys(200);
  std::vector<std::array<char, 4>> buffers(keys.size());
  std::vector<shmtree_lookup> lookups;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    keys[i] = (i % 3 == 1 ? "x" : "k") + std::to_string(1000 + i);
    lookups.push_back({keys[i].data(), 5, buffers[i].data(), i % 3 == 2 ? 3U : 4U, 99, -1});
  }
  REQUIRE(shmtree_get_many(index, lookups.data(), lookups.size()) == SHMTREE_OK);
  constexpr std::array statuses = {SHMTREE_OK, SHMTREE_NOT_FOUND, SHMTREE_BUFFER_TOO_SMALL};
  for (std::size_t i = 0; i < keys.size(); ++i) {
    CHECK(lookups[i].status == statuses[i % 3]);
    CHECK(lookups[i].value_size == (i % 3 == 1 ? 0 : 4));
    CHECK(text(buffers[i].data(), 4) == (i % 3 == 0 ? keys[i].substr(1) : std::string(4, '\0')));
  }
  CHECK(shmtree_get_many(index, nullptr, 0) == SHMTREE_OK);
}

TEST_CASE_FIXTURE(Fixture, "put_many checks every size before it puts anything") {
  const std::array<shmtree_entry, 3> entries = {{{"b", 1, "2", 1}, {"a", 1, "1", 1}, {}}};
  CHECK(shmtree_put_many(index, entries.data(), 3) == SHMTREE_EMPTY_KEY);
  CHECK(scan(index, nullptr, 0).empty());
  CHECK(shmtree_put_many(index, entries.data(), 2) == SHMTREE_OK);
  CHECK(scan(index, nullptr, 0) == "a=1 b=2 ");
}

TEST_CASE_FIXTURE(Fixture, "a conditional write that does not write says so") {
  CHECK(shmtree_replace(index, "k", 1, "0", 1) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_compare_and_swap(index, "k", 1, nullptr, 0, "0", 1) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_put_if_absent(index, "k", 1, "1", 1) == SHMTREE_OK);
  CHECK(shmtree_put_if_absent(index, "k", 1, "2", 1) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_compare_and_swap(index, "k", 1, "2", 1, "3", 1) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_compare_and_swap(index, "k", 1, "1", 1, "44", 2) == SHMTREE_OK);
  CHECK(get("k") == "44");
  CHECK(shmtree_replace(index, "k", 1, "5", 1) == SHMTREE_OK);
  CHECK(shmtree_erase_if_equal(index, "k", 1, "44", 2) == SHMTREE_CONDITION_NOT_MET);
  CHECK(shmtree_erase_if_equal(index, "k", 1, "5", 1) == SHMTREE_OK);
  CHECK(get("k") == "SHMTREE_NOT_FOUND");
}

TEST_CASE_FIXTURE(Fixture, "add gives the sum, and refuses overflow and words") {
  std::int64_t sum = 0;
  CHECK(shmtree_add(index, "n", 1, -5, nullptr) == SHMTREE_OK);
  CHECK(shmtree_add(index, "n", 1, 2, &sum) == SHMTREE_OK);
  CHECK(shmtree_add(index, "n", 1, INT64_MIN, &sum) == SHMTREE_OVERFLOW);
  CHECK(sum == -3);
  put("n", "three");
  CHECK(shmtree_add(index, "n", 1, 1, &sum) == SHMTREE_NOT_A_NUMBER);
}

TEST_CASE_FIXTURE(Fixture, "exchange, neighbours and pops give entries that the caller owns") {
  put_thousand();
  shmtree_entry* entry = nullptr;
  const auto given = [&](int status) { return std::to_string(status) + " " + consume(entry); };
  CHECK(given(shmtree_exchange(index, "a", 1, "new", 3, &entry)) == "0 none");
  CHECK(given(shmtree_exchange(index, "a", 1, "newer", 5, &entry)) == "0 a=new");
  CHECK(given(shmtree_floor(index, "k15", 3, &entry)) == "0 k1499=1499");
  CHECK(given(shmtree_ceiling(index, "k15", 3, &entry)) == "0 k1500=1500");
  CHECK(given(shmtree_ceiling(index, "z", 1, &entry)) == "1 none");
  CHECK(given(shmtree_pop_first(index, nullptr, 0, &entry)) == "0 a=newer");
  CHECK(given(shmtree_pop_last(index, "k12", 3, &entry)) == "0 k1299=1299");
  CHECK(given(shmtree_pop_first(index, "a", 1, &entry)) == "1 none");

  CHECK(shmtree_pop_first(index, nullptr, 0, nullptr) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_exchange(index, "k1000", 5, "", 0, nullptr) == SHMTREE_INVALID_ARGUMENT);
  CHECK(get("k1000") == "1000");
}

TEST_CASE_FIXTURE(Fixture, "scan starts at its bound and stops when the visitor says") {
  put_thousand();
  const auto visit = [](void* context, const void* key, std::size_t key_size, const void* value,
                        std::size_t value_size) {
    auto& seen = *static_cast<std::vector<std::string>*>(context);
    seen.push_back(text(key, key_size) + "=" + text(value, value_size));
    return seen.size() == 600 ? -1 : 0;
  };
  std::vector<std::string> seen;
  CHECK(shmtree_scan(index, nullptr, 0, visit, &seen) == SHMTREE_OK);
  CHECK(seen.back() == "k1599=1599");
  seen.clear();
  CHECK(shmtree_scan(index, "k1998", 5, visit, &seen) == SHMTREE_OK);
  CHECK(seen == std::vector<std::string>{"k1998=1998", "k1999=1999"});
}

TEST_CASE_FIXTURE(Fixture, "a cursor keeps to its range, direction and limit") {
  put_thousand();
  const shmtree_range three_bounds = {"k1108", 5, "k2", 2, "k110", 4};
  const shmtree_range below = {nullptr, 0, "k1002", 5, nullptr, 0};
  const shmtree_range below_nothing = {nullptr, 0, "", 0, nullptr, 0};
  const shmtree_range everything = {};
  CHECK(scan(index, &three_bounds, 0) == "k1108=1108 k1109=1109 ");
  CHECK(scan(index, &below, SHMTREE_REVERSE | SHMTREE_KEYS_ONLY) == "k1001= k1000= ");
  CHECK(scan(index, &below_nothing, 0).empty());
  CHECK(scan(index, &everything, SHMTREE_REVERSE, 1) == "k1999=1999 ");
  CHECK(scan(index, nullptr, 0).size() == 1000 * std::string("k1000=1000 ").size());
  shmtree_cursor* cursor = nullptr;
  CHECK(shmtree_cursor_open(index, nullptr, 4, 1, &cursor) == SHMTREE_INVALID_ARGUMENT);
}

TEST_CASE_FIXTURE(Fixture, "erase_range counts its keys, and a NULL range does not mean all") {
  put_thousand();
  const shmtree_range range = {nullptr, 0, nullptr, 0, "k13", 3};
  std::uint64_t count = 0;
  CHECK(shmtree_erase_range(index, nullptr, &count) == SHMTREE_INVALID_ARGUMENT);
  CHECK(shmtree_erase_range(index, &range, &count) == SHMTREE_OK);
  CHECK(count == 100);
  CHECK(shmtree_count(index, nullptr, &count) == SHMTREE_OK);
  CHECK(count == 900);
}

TEST_CASE_FIXTURE(Fixture, "row-ids are six-byte values") {
  std::uint64_t row_id = 0;
  CHECK(shmtree_get_row_id(index, "r", 1, &row_id) == SHMTREE_NOT_FOUND);
  CHECK(shmtree_put_row_id(index, "r", 1, SHMTREE_MAX_ROW_ID) == SHMTREE_OK);
  CHECK(SHMTREE_IS_ERROR(shmtree_put_row_id(index, "r", 1, SHMTREE_MAX_ROW_ID + 1)));
  CHECK(shmtree_get_row_id(index, "r", 1, &row_id) == SHMTREE_OK);
  CHECK(row_id == SHMTREE_MAX_ROW_ID);

  char value[SHMTREE_ROW_ID_SIZE];
  CHECK(shmtree_encode_row_id(0x616263646566, value) == SHMTREE_OK);
  CHECK(text(value, sizeof value) == "abcdef");
  CHECK(shmtree_decode_row_id(value, 5, &row_id) == SHMTREE_NOT_A_NUMBER);
  CHECK(shmtree_decode_row_id(value, 6, &row_id) == SHMTREE_OK);
  CHECK(row_id == 0x616263646566);
}

}  // namespace
}  // namespace shmtree::c_api_test
