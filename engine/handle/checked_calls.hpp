// Calls on an engine, with their arguments checked. The C and the C++ API share them.
#pragma once

#include <span>
#include <string_view>

#include "engine/calls/engine.hpp"

namespace shmtree::detail {

[[noreturn, gnu::cold]] void refuse_key(const Engine& engine, std::string_view key);
[[noreturn, gnu::cold]] void refuse_value(std::string_view value);
[[noreturn, gnu::cold]] void refuse_ttl(std::chrono::milliseconds ttl);

[[gnu::always_inline]] inline void check_sizes(const Engine& engine, std::string_view key,
                                               std::string_view value = {}) {
  if (key.size() - 1 >= engine.index.geometry.max_key) refuse_key(engine, key);
  if (value.size() > max_value_size) refuse_value(value);
}

inline void get_many(Engine& engine, std::span<const std::string_view> keys, Answers& answers) {
  for (const std::string_view key : keys) check_sizes(engine, key);
  Deadline deadline(engine.index);
  engine.lookup_many(deadline, keys, answers);
}

/// In a transaction it reads nothing.
inline void put_without_answer(Engine& engine, std::string_view key, std::string_view value) {
  check_sizes(engine, key, value);
  engine.put(key, value);
}

[[gnu::always_inline]] inline Lifetime lifetime_of(Ttl ttl) {
  if (!ttl.time) return {.only_if_new = true};
  if (*ttl.time == forever) return {};
  if (ttl.time->count() <= 0) refuse_ttl(*ttl.time);
  WallTime expiry = never;
  return {__builtin_add_overflow(shm::wall_time_ms(), ttl.time->count(), &expiry) ? never : expiry};
}

inline Outcome apply(Engine& engine, const Request& request) {
  check_sizes(engine, request.key, request.value);
  Deadline deadline(engine.index);
  return engine.apply(deadline, request);
}

inline std::uint64_t put_many(Engine& engine, std::span<const EntryView> entries,
                              const Request& like) {
  for (const auto& [key, value] : entries) check_sizes(engine, key, value);
  return engine.put_many(entries, like);
}

}  // namespace shmtree::detail
