// An index that is opened through the C API alone, with shorthand for the tests.
#pragma once

#include <shmtree/shmtree.h>

#include <doctest/doctest.h>

#include <string>
#include <string_view>

#include "tests/support/scratch.hpp"

namespace shmtree::c_api_test {

inline std::string text(const void* data, std::size_t size) {
  return {static_cast<const char*>(data), size};
}

inline bool last_error_has(std::string_view words) {
  return std::string_view(shmtree_last_error()).find(words) != std::string_view::npos;
}

inline shmtree_options with_flags(std::uint32_t flags) {
  shmtree_options options = SHMTREE_OPTIONS_INIT;
  options.flags = flags;
  return options;
}

class Fixture {
 public:
  Fixture() {
    shmtree_options options = with_flags(SHMTREE_CREATE | SHMTREE_EXCLUSIVE);
    options.node_bits = 9;
    options.max_size = std::uint64_t{64} << 20U;
    REQUIRE_MESSAGE(shmtree_open(name.c_str(), &options, &index) == SHMTREE_OK,
                    std::string(shmtree_last_error()));
  }
  Fixture(const Fixture&) = delete;
  Fixture& operator=(const Fixture&) = delete;
  ~Fixture() { shmtree_close(index); }

  void put(std::string_view key, std::string_view value) const {
    REQUIRE(shmtree_put(index, key.data(), key.size(), value.data(), value.size()) == SHMTREE_OK);
  }

  /// Puts "k1000" up to "k1999", over many leaves. Each value is the key's number.
  void put_thousand() const {
    for (int number = 1000; number < 2000; ++number) {
      put("k" + std::to_string(number), std::to_string(number));
    }
  }

  /// The value, or the name of the status.
  [[nodiscard]] std::string get(std::string_view key) const {
    char buffer[64];
    std::size_t size = 0;
    const int status = shmtree_get(index, key.data(), key.size(), buffer, sizeof buffer, &size);
    return status == SHMTREE_OK ? text(buffer, size) : shmtree_status_name(status);
  }

  const testing::ScratchName scratch;
  const std::string name = scratch.str();
  shmtree_index* index = nullptr;
};

}  // namespace shmtree::c_api_test
