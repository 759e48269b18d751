#include "engine/handle/checked_calls.hpp"

#include <string>

namespace shmtree::detail {

void refuse_key(const Engine& engine, std::string_view key) {
  const std::uint32_t limit = engine.index.geometry.max_key;
  if (key.empty()) throw Error(ErrorCode::empty_key, "the key is empty; a key has at least 1 byte");
  throw Error(ErrorCode::key_too_long,
              "the key is too long: it has " + std::to_string(key.size()) + " bytes, and " +
                  engine.index.title() + " takes at most " + std::to_string(limit) +
                  (limit < longest_key ? "; nodes of 2 KiB or more take 511" : ""));
}

void refuse_value(std::string_view value) {
  throw Error(ErrorCode::value_too_large,
              "the value is too large: it has " + std::to_string(value.size()) +
                  " bytes, and the limit is " + std::to_string(max_value_size) + " (16 MiB)");
}

void refuse_ttl(std::chrono::milliseconds ttl) {
  throw Error(ErrorCode::invalid_argument,
              "a time to live must be at least 1 ms, not " + std::to_string(ttl.count()));
}

}  // namespace shmtree::detail
