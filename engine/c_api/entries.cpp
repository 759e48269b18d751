// The C functions that read and write entries by key.
#include <algorithm>
#include <array>

#include "engine/c_api/owned_entry.hpp"

using namespace shmtree;
using namespace shmtree::c_api;

namespace {

/// The whole of floor, ceiling, pop_first and pop_last.
template <class Method>
int find_entry(Method method, shmtree_index* index, const void* bound, size_t bound_size,
               const char* parameter, shmtree_entry** entry) {
  return guarded([&] {
    return found_status(give_entry(cleared(entry, "entry"), [&](Entry& found) {
      return move_if_present((unwrap(index).*method)(bytes(bound, bound_size, parameter)), found);
    }));
  });
}

detail::Lifetime lifetime_from(int64_t ttl_ms) {
  return detail::lifetime_of(ttl_ms == SHMTREE_KEEP_TTL ? keep_ttl
                                                        : std::chrono::milliseconds(ttl_ms));
}

detail::Condition condition_from(int condition) {
  using detail::Condition;
  static_assert(SHMTREE_IF_ABSENT == static_cast<int>(Condition::if_absent) &&
                SHMTREE_IF_PRESENT == static_cast<int>(Condition::if_present) &&
                SHMTREE_IF_EQUAL == static_cast<int>(Condition::if_equal));
  if (static_cast<unsigned>(condition) <= SHMTREE_IF_EQUAL)
    return static_cast<Condition>(condition);
  throw Error(ErrorCode::invalid_argument, "the condition is none of shmtree_condition's");
}

/// Hands each value straight to its shmtree_lookup.
struct LookupAnswers final : detail::Answers {
  void take(std::size_t number, const std::optional<std::string_view>& value) override {
    shmtree_lookup& lookup = lookups[number];
    const auto buffer = writable(lookup.buffer, lookup.buffer_size);
    lookup.value_size = 0;
    lookup.status = value ? copy_out(*value, buffer, &lookup.value_size) : SHMTREE_NOT_FOUND;
  }

  std::span<shmtree_lookup> lookups;
};

}  // namespace

void shmtree_entry_free(shmtree_entry* entry) { delete static_cast<OwnedEntry*>(entry); }

int shmtree_get(shmtree_index* index, const void* key, size_t key_size, void* buffer,
                size_t buffer_size, size_t* value_size) {
  return guarded([&] {
    detail::Engine& engine = engine_of(index);
    const std::string_view wanted = bytes(key, key_size, "key");
    detail::check_sizes(engine, wanted);
    const std::size_t size = engine.get_into(wanted, writable(buffer, buffer_size));
    store_if_wanted(value_size, size != detail::missing ? size : 0);
    if (size == detail::missing) return SHMTREE_NOT_FOUND;
    return size <= buffer_size ? SHMTREE_OK : SHMTREE_BUFFER_TOO_SMALL;
  });
}

int shmtree_contains(shmtree_index* index, const void* key, size_t key_size, int* present) {
  return guarded([&] {
    required(present, "present") = unwrap(index).contains(bytes(key, key_size, "key")) ? 1 : 0;
    return SHMTREE_OK;
  });
}

int shmtree_get_many(shmtree_index* index, shmtree_lookup* lookups, size_t count) {
  return guarded([&] {
    constexpr std::size_t batch_size = 64;
    detail::Engine& engine = engine_of(index);
    std::array<std::string_view, batch_size> keys;
    LookupAnswers answers;
    for (auto& rest = answers.lookups = array(lookups, count, "lookups"); !rest.empty();) {
      const std::size_t size = std::min(rest.size(), batch_size);
      for (std::size_t i = 0; i < size; ++i) keys[i] = bytes(rest[i].key, rest[i].key_size, "key");
      detail::get_many(engine, {keys.data(), size}, answers);
      rest = rest.subspan(size);
    }
    return SHMTREE_OK;
  });
}

int shmtree_floor(shmtree_index* index, const void* key, size_t key_size, shmtree_entry** entry) {
  return find_entry(&Index::floor, index, key, key_size, "key", entry);
}

int shmtree_ceiling(shmtree_index* index, const void* key, size_t key_size, shmtree_entry** entry) {
  return find_entry(&Index::ceiling, index, key, key_size, "key", entry);
}

int shmtree_put(shmtree_index* index, const void* key, size_t key_size, const void* value,
                size_t value_size) {
  return guarded([&] {
    detail::put_without_answer(engine_of(index), bytes(key, key_size, "key"),
                               bytes(value, value_size, "value"));
    return SHMTREE_OK;
  });
}

int shmtree_erase(shmtree_index* index, const void* key, size_t key_size) {
  return guarded([&] { return found_status(unwrap(index).erase(bytes(key, key_size, "key"))); });
}

int shmtree_write(shmtree_index* index, const void* key, size_t key_size, const void* value,
                  size_t value_size, int64_t ttl_ms, int condition, const void* expected,
                  size_t expected_size, shmtree_entry** previous) {
  return guarded([&] {
    store_if_wanted(previous, nullptr);
    detail::Engine& engine = engine_of(index);
    detail::Request request{.key = bytes(key, key_size, "key"),
                            .value = bytes(value, value_size, "value"),
                            .lifetime = lifetime_from(ttl_ms),
                            .condition = condition_from(condition),
                            .answers = false,
                            .expected = bytes(expected, expected_size, "expected")};
    if (previous == nullptr) return written_status(apply(engine, request).applied);
    detail::Outcome outcome;
    give_entry(*previous, [&](Entry& old) {
      // Cut, so that a wild size is refused for its length instead of being copied.
      old.key = request.key.substr(0, SHMTREE_MAX_KEY_SIZE);
      request.previous = &old.value;
      outcome = apply(engine, request);
      return outcome.was_present;
    });
    return written_status(outcome.applied);
  });
}

int shmtree_write_many(shmtree_index* index, const shmtree_entry* entries, size_t count,
                       int64_t ttl_ms) {
  return guarded([&] {
    std::vector<EntryView> views;
    views.reserve(count);
    for (const auto& [key, key_size, value, value_size] : array(entries, count, "entries")) {
      views.push_back({bytes(key, key_size, "key"), bytes(value, value_size, "value")});
    }
    put_many(engine_of(index), views, {.lifetime = lifetime_from(ttl_ms), .answers = false});
    return SHMTREE_OK;
  });
}

int shmtree_put_many(shmtree_index* index, const shmtree_entry* entries, size_t count) {
  return shmtree_write_many(index, entries, count, SHMTREE_FOREVER);
}

int shmtree_put_if_absent(shmtree_index* index, const void* key, size_t key_size, const void* value,
                          size_t value_size) {
  return shmtree_write(index, key, key_size, value, value_size, SHMTREE_FOREVER, SHMTREE_IF_ABSENT,
                       nullptr, 0, nullptr);
}

int shmtree_replace(shmtree_index* index, const void* key, size_t key_size, const void* value,
                    size_t value_size) {
  return shmtree_write(index, key, key_size, value, value_size, SHMTREE_FOREVER, SHMTREE_IF_PRESENT,
                       nullptr, 0, nullptr);
}

int shmtree_compare_and_swap(shmtree_index* index, const void* key, size_t key_size,
                             const void* expected, size_t expected_size, const void* desired,
                             size_t desired_size) {
  return guarded([&] {
    return written_status(unwrap(index).compare_and_swap(bytes(key, key_size, "key"),
                                                         bytes(expected, expected_size, "expected"),
                                                         bytes(desired, desired_size, "desired")));
  });
}

int shmtree_erase_if_equal(shmtree_index* index, const void* key, size_t key_size,
                           const void* expected, size_t expected_size) {
  return guarded([&] {
    return written_status(unwrap(index).erase_if_equal(bytes(key, key_size, "key"),
                                                       bytes(expected, expected_size, "expected")));
  });
}

int shmtree_exchange(shmtree_index* index, const void* key, size_t key_size, const void* value,
                     size_t value_size, shmtree_entry** previous) {
  return guarded([&] {
    return shmtree_write(index, key, key_size, value, value_size, SHMTREE_FOREVER, SHMTREE_ALWAYS,
                         nullptr, 0, &required(previous, "previous"));
  });
}

int shmtree_add(shmtree_index* index, const void* key, size_t key_size, int64_t delta,
                int64_t* sum) {
  return guarded([&] {
    store_if_wanted(sum, unwrap(index).add(bytes(key, key_size, "key"), delta));
    return SHMTREE_OK;
  });
}

int shmtree_pop_first(shmtree_index* index, const void* prefix, size_t prefix_size,
                      shmtree_entry** entry) {
  return find_entry(&Index::pop_first, index, prefix, prefix_size, "prefix", entry);
}

int shmtree_pop_last(shmtree_index* index, const void* prefix, size_t prefix_size,
                     shmtree_entry** entry) {
  return find_entry(&Index::pop_last, index, prefix, prefix_size, "prefix", entry);
}

int shmtree_put_row_id(shmtree_index* index, const void* key, size_t key_size, uint64_t row_id) {
  return guarded([&] {
    unwrap(index).put_row_id(bytes(key, key_size, "key"), row_id);
    return SHMTREE_OK;
  });
}

int shmtree_get_row_id(shmtree_index* index, const void* key, size_t key_size, uint64_t* row_id) {
  return guarded([&] {
    return found_status(move_if_present(unwrap(index).get_row_id(bytes(key, key_size, "key")),
                                        required(row_id, "row_id")));
  });
}

int shmtree_encode_row_id(uint64_t row_id, void* value) {
  return guarded([&] {
    const auto buffer = array(static_cast<char*>(value), SHMTREE_ROW_ID_SIZE, "value");
    return copy_out(encode_row_id(row_id), buffer, nullptr);
  });
}

int shmtree_decode_row_id(const void* value, size_t value_size, uint64_t* row_id) {
  return guarded([&] {
    required(row_id, "row_id") = decode_row_id(bytes(value, value_size, "value"));
    return SHMTREE_OK;
  });
}
