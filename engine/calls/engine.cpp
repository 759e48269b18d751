#include "engine/calls/engine.hpp"

#include <utility>

namespace shmtree::detail {

bool Engine::contains(Deadline& deadline, std::string_view key) {
  Fetched fetched;
  return fetch(deadline, key, fetched);
}

[[gnu::noinline]] std::size_t Engine::get_into(std::string_view key, std::span<char> buffer) {
  const auto deliver = [buffer](std::string_view value) {
    if (value.size() <= buffer.size()) copy_bytes(buffer.data(), value.data(), value.size());
    return value.size();
  };
  Deadline deadline(index);
  Fetched fetched;
  if (!fetch(deadline, key, fetched)) return missing;
  if (!fetched.large()) return deliver(fetched.stored().payload());
  if (const std::size_t size = fetched.stored().as_large().size; size > buffer.size()) return size;
  std::string large;
  return read_value(deadline, key, large) ? deliver(large) : missing;
}

bool Engine::get(Deadline& deadline, std::string_view key, std::string& value) {
  Fetched fetched;
  if (!fetch(deadline, key, fetched)) return false;
  if (!fetched.large()) [[likely]] {
    fetched.assign_to(value);
    return true;
  }
  std::string large;
  if (!read_value(deadline, key, large)) return false;
  value = std::move(large);
  return true;
}

bool Engine::put(std::string_view key, std::string_view value) {
  Deadline deadline(index);
  return !apply(deadline, Request::to_make({key, value})).was_present;
}

bool Engine::erase(std::string_view key) {
  Deadline deadline(index);
  return apply(deadline, Request::to_make({key})).applied;
}

std::optional<Entry> Engine::pop_first(std::string_view prefix) {
  Deadline deadline(index);
  return pop(deadline, Window({.prefix = prefix}, Direction::ascending));
}

void Engine::lookup_many(Deadline& deadline, std::span<const std::string_view> keys,
                         Answers& answers) {
  std::string value;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const bool found = get(deadline, keys[i], value);
    answers.take(i, found ? std::optional<std::string_view>(value) : std::nullopt);
  }
}

std::optional<WallTime> LeafEngine::read_value(Deadline& deadline, std::string_view key,
                                               std::string& value) {
  ValueReader reader(key);
  read_entry(deadline, key, nullptr, reader, value);
  return reader.expiry();
}

}  // namespace shmtree::detail
