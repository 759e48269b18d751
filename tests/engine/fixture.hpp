// What most tests of the engine start from.
#pragma once

#include <shmtree/admin.hpp>

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

#include "tests/support/expect.hpp"
#include "tests/support/scratch.hpp"

namespace shmtree::testing {

inline constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20U;

/// A new index in shared memory. Its maximum size is modest, which suits an emulator.
struct Fixture {
  explicit Fixture(unsigned node_bits = 12, std::uint64_t max_size = 256 * mebibyte)
      : index(Index::create(name.str(), {.node_bits = node_bits, .max_size = max_size})) {}

  /// A handle that soon gives up waiting.
  [[nodiscard]] Index with_timeout() const {
    return Index::open(name.str(), {.timeout = std::chrono::milliseconds(10)});
  }

  ScratchName name;
  Index index;
};

inline bool mentions(const Error& error, std::string_view text) {
  return std::string_view(error.what()).find(text) != std::string_view::npos;
}

}  // namespace shmtree::testing
