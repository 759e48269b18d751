// The context of one tree operation: whose record it runs under, and how long it will wait.
#pragma once

#include "engine/attachment/deadline.hpp"
#include "engine/node/node.hpp"
#include "engine/tree/validate.hpp"

namespace shmtree::detail {

/// In a damaged index, recovery and tasks could go round for ever. This notices.
class Progress {
 public:
  /// The worker has slept, or has finished a piece of a longer job.
  void note_advance() { steps_ = 0; }
  void note_living_holder() { in_a_row_ = 0; }

  /// False once one record has been recovered for one page so often that it cannot be the cure.
  bool allows_recovering(Owner holder, Page page) {
    constexpr std::uint8_t most_in_a_row = 20;
    const auto recovered =
        static_cast<std::uint16_t>(number(page) << 8U ^ Attachment::sign_of(holder));
    in_a_row_ = recovered == last_recovered_ ? in_a_row_ + 1 : 1;
    last_recovered_ = recovered;
    return in_a_row_ < most_in_a_row;
  }
  /// False once tasks have taken far more steps without a sleep than any sound tree asks for.
  bool allows_step() {
    constexpr std::uint32_t most_steps = 1'000'000;
    return ++steps_ < most_steps;
  }

 private:
  std::uint32_t steps_ = 0;
  std::uint16_t last_recovered_ = 0;  ///< A hash of the page and the record.
  std::uint16_t in_a_row_ = 0;
};

/// What an operation has done so far, for the work that comes after it.
struct Effects {
  void note_written(std::size_t bytes, bool takes_room) {
    (takes_room ? upkeep_owed : overwritten) += entry_overhead + bytes;
  }

  std::uint64_t pages_taken = 0;
  std::uint64_t pages_refused = 0;  ///< What it asked for, when it found no room.
  std::uint64_t least_pages = 0;    ///< What it needs in all, if it knows.
  /// In bytes: the room that it has taken, and the leaves of expired keys that it has had to pass.
  std::uint64_t upkeep_owed = 0;
  std::uint64_t overwritten = 0;
  std::uint64_t log_position = 0;    ///< The end of its last entry in the log.
  std::uint64_t marked_waiters = 0;  ///< Not 0 if it has some to wake.
  bool fits_alone = false;           ///< Whether it is sure to find room in an empty index.
};

/// Recovery runs the ordinary code, in a Worker that has the dead thread's record and number.
template <class Store>
struct Worker {
  using Frame = typename Store::Frame;

  Attachment& index;
  Store& store;
  ThreadRecord& record;
  Owner owner;
  Deadline& deadline;
  bool adopted = false;    ///< Then it validates each node before it acts on it.
  bool has_swept = false;  ///< Whether this is a write's second try, after a sweep.
  Progress progress = {};
  Effects effects = {};

  [[nodiscard]] const Geometry& geometry() const { return index.geometry; }
  [[nodiscard]] Node node(const Frame& frame) const {
    return {frame.data(), index.geometry.node_size};
  }
  void save(const Frame& frame) const { frame.save(owner, deadline); }
  void validate(Page page, const NodeView& whole) const {
    if (adopted) validate_node(index, page, whole);
  }
};

}  // namespace shmtree::detail
