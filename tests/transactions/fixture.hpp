// What the tests of transactions and views share.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "tests/engine/fixture.hpp"

namespace shmtree::testing {

/// They sort as their numbers do.
inline std::string numbered(std::uint64_t number) {
  return "key" + std::to_string(100'000'000 + number);
}

inline void fill(Index& index, std::uint64_t count, const std::string& value = "old") {
  for (std::uint64_t i = 0; i < count; ++i) index.put(numbered(i), value);
}

inline ErrorCode code_of(const std::function<void()>& action) { return error_from(action).code(); }

/// False at a conflict.
inline bool commits(Transaction& transaction) {
  try {
    transaction.commit();
    return true;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::conflict) throw;
    return false;
  }
}

}  // namespace shmtree::testing
