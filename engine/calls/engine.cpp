#include "engine/calls/engine.hpp"

#include <utility>

namespace shmtree::detail {

bool Engine::contains(Deadline& deadline, std::string_view key) {
  Fetched fetched;
  return fetch(deadline, key, fetched);
}

void Engine::lookup_many(Deadline& deadline, std::span<const std::string_view> keys,
                         std::span<std::optional<std::string>> values) {
  for (std::size_t i = 0; i < keys.size(); ++i) {
    std::string value = std::exchange(values[i], std::nullopt).value_or(std::string());
    if (read_value(deadline, keys[i], value)) values[i] = std::move(value);
  }
}

}  // namespace shmtree::detail
