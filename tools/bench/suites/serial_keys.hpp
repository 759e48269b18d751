// Random keys made as they are needed, for the suites that measure shmtree alone. They keep no key
// set, so their processes map little but the index.
#pragma once

#include <shmtree/shmtree.hpp>

#include "harness/keys.hpp"

namespace bench {

inline void put_serial(shmtree::Index& index, std::uint64_t serial, Stamp stamp = 1) {
  const std::string key = random_key(serial);
  index.put(key, bytes_of(make_value(static_cast<KeyId>(serial), key, stamp)));
}

inline void put_serials(shmtree::Index& index, std::uint64_t first, std::uint64_t end) {
  for (std::uint64_t serial = first; serial < end; ++serial) put_serial(index, serial);
}

/// Throws WrongAnswer unless the key is there with a value of its own.
inline Value get_serial(const shmtree::Index& index, std::uint64_t serial) {
  const std::string key = random_key(serial);
  const Value value = value_from(index.get(key).value_or(""));
  if (!belongs_to(value, static_cast<KeyId>(serial), key)) {
    throw WrongAnswer("a get gave a wrong answer for key " + std::to_string(serial));
  }
  return value;
}

inline void require_count(std::uint64_t count, std::uint64_t expected) {
  if (count != expected) {
    throw WrongAnswer("there are " + std::to_string(count) + " keys and not " +
                      std::to_string(expected));
  }
}

}  // namespace bench
