// The context of one tree operation: whose record it runs under, and how long it will wait.
#pragma once

#include <shmtree/admin.hpp>

#include <chrono>
#include <optional>

#include "engine/handle/attachment.hpp"
#include "engine/node/node.hpp"
#include "engine/recovery/vet.hpp"

namespace shmtree::detail {

/// The time limit of one call, which runs from its first sleep.
class Patience {
 public:
  explicit Patience(std::optional<std::chrono::milliseconds> limit) : limit_(limit) {}

  void start() {
    instalments_ = 0;
    if (limit_ && since_ == Clock::time_point()) since_ = Clock::now();
  }
  /// Throws a timeout that names the holder, if the time is up.
  void check(const Attachment& index, LatchUse wanted, Owner holder);
  /// False once one record has been recovered for one page so often that it cannot be the cure.
  bool bears_recovering(Owner holder, Page page) {
    constexpr std::uint16_t most_in_a_row = 20;
    const std::uint64_t recovered = number(page) << 16U | Attachment::sign_of(holder);
    in_a_row_ = recovered == last_recovered_ ? in_a_row_ + 1 : 1;
    last_recovered_ = recovered;
    return in_a_row_ < most_in_a_row;
  }
  /// False once debts have taken far more steps without a sleep than any sound tree asks for.
  bool bears_instalment() {
    constexpr std::uint32_t most_instalments = 1'000'000;
    return ++instalments_ < most_instalments;
  }

 private:
  std::optional<std::chrono::milliseconds> limit_;
  Clock::time_point since_;
  std::uint64_t last_recovered_ = 0;
  std::uint16_t in_a_row_ = 0;
  std::uint32_t instalments_ = 0;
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
  bool adopted = false;  ///< Then it vets each node before it acts on it.

  [[nodiscard]] const Geometry& geometry() const { return index.geometry; }
  [[nodiscard]] Node node(const Frame& frame) const {
    return {frame.data(), index.geometry.node_size};
  }
  void vet(Page page, const NodeView& whole) const {
    if (adopted) vet_node(index, page, whole);
  }
};

}  // namespace shmtree::detail
