// The context of one tree operation: whose record it runs under, and how long it will wait.
#pragma once

#include <shmtree/admin.hpp>

#include <chrono>
#include <optional>

#include "engine/handle/attachment.hpp"
#include "engine/node/node.hpp"

namespace shmtree::detail {

/// The time limit of one call, which runs from its first sleep.
class Patience {
 public:
  explicit Patience(std::optional<std::chrono::milliseconds> limit) : limit_(limit) {}

  void start() {
    if (limit_ && since_ == Clock::time_point()) since_ = Clock::now();
  }
  /// Throws a timeout that names the holder, if the time is up.
  void check(const Attachment& index, LatchUse wanted, Owner holder);

 private:
  std::optional<std::chrono::milliseconds> limit_;
  Clock::time_point since_;
};

/// Recovery runs the ordinary code, in a Worker that has the dead thread's record and number.
template <class Store>
struct Worker {
  using Frame = typename Store::Frame;

  Attachment& index;
  Store& store;
  ThreadRecord& record;
  Owner owner;
  Patience& patience;

  [[nodiscard]] const Geometry& geometry() const { return index.geometry; }
  [[nodiscard]] Node node(const Frame& frame) const {
    return {frame.data(), index.geometry.node_size};
  }
};

}  // namespace shmtree::detail
