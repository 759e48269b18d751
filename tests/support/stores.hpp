// The four places and ways in which an index can be kept.
#pragma once

#include <shmtree/options.hpp>

#include <array>
#include <string_view>

#include "tests/support/scratch.hpp"

namespace shmtree::testing {

struct StoreChoice {
  std::string_view name;
  Place place;
  Store store;

  /// `options` with this store. The pool is small, so that a test's index does not fit in it.
  [[nodiscard]] Options with(Options options) const {
    options.store = store;
    if (store == Store::pool) {
      options.pool_segments = 16;
      options.segment_nodes = 8;
    }
    return options;
  }
};

inline constexpr std::array<StoreChoice, 4> every_store = {{
    {"shared memory", Place::shared_memory, Store::mapped},
    {"mapped file", Place::file, Store::mapped},
    {"buffer pool", Place::file, Store::pool},
    {"plain reads and writes", Place::file, Store::plain},
}};

}  // namespace shmtree::testing
