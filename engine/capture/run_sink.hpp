// Where a snapshot's entries go, one leaf's worth at a time (see capture.hpp).
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace shmtree::detail {

enum class Arrival : std::uint8_t {
  in_turn,  ///< Every run with lower keys has come already.
  early,    ///< A writer has handed it over.
};

/// Receives a run without its leading size. Runs are never empty and do not overlap, except that
/// one may come twice. No latch on the tree is held meanwhile.
using RunSink = std::function<void(std::string_view run, Arrival arrival)>;

}  // namespace shmtree::detail
