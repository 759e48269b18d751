// Random keys made as they are needed, for the suites that measure shmtree alone. They keep no key
// set, so their processes map little but the index.
#pragma once

#include <shmtree/shmtree.hpp>

#include "harness/keys.hpp"
#include "suites/suites.hpp"

namespace bench {

inline void put_serial(shmtree::Index& index, KeyId serial, Values& values) {
  const std::string key = make_key("random", serial);
  index.put(key, values.of(serial, key));
}

inline void put_serials(shmtree::Index& index, std::uint64_t first, std::uint64_t end) {
  Values values;
  for (KeyId serial = first; serial < end; ++serial) put_serial(index, serial, values);
}

/// Throws WrongAnswer unless the key is there with a value of its own.
inline Stamp get_serial(const shmtree::Index& index, KeyId serial) {
  static const Values values;
  const std::string key = make_key("random", serial);
  const std::string value = index.get(key).value_or("");
  values.check(serial, key, value);
  return stamp_of(word_at(value));
}

inline void check_count(std::uint64_t count, std::uint64_t expected) {
  expect(count == expected, "the number of keys is wrong");
}

}  // namespace bench
