// Which thread record each thread of this process uses with one handle.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "engine/handle/attachment.hpp"
#include "libshm/process.hpp"

namespace shmtree::detail {

struct Seat {
  ThreadRecord* record;
  Owner owner;
};

/// A thread takes a seat at its first call, and leaves it when it ends or the handle closes. A
/// forked child inherits no seat.
class Roster {
 public:
  explicit Roster(Attachment& index);
  Roster(const Roster&) = delete;
  Roster& operator=(const Roster&) = delete;
  ~Roster();

  /// The calling thread's seat, if this is the roster that it used last.
  [[nodiscard]] const Seat* recent_seat() const {
    const Ticket& ticket = recent_ticket_;
    return ticket.roster == id_ && ticket.generation == generation() ? &ticket.seat : nullptr;
  }
  /// The calling thread's seat, taken now if need be. None if every record is occupied.
  std::optional<Seat> seat();

  /// Leaves the calling thread's record as if the thread had died, for anyone to adopt.
  void abandon(Seat seat) noexcept;

 private:
  struct Ticket {
    std::uint64_t roster;
    std::uint32_t generation;
    Seat seat;
  };
  struct Wallet;

  /// Never 0.
  static std::uint32_t generation() {
    return shm::fork_generation.load(std::memory_order_relaxed) + 1;
  }
  static Wallet& wallet();
  std::optional<Seat> take_seat();
  void vacate(Owner owner) noexcept;

  static thread_local constinit Ticket recent_ticket_;
  static thread_local constinit Wallet* wallet_;

  Attachment& index_;
  const std::uint64_t id_;
  /// A thread that ends sees by this whether the handle is still open.
  std::shared_ptr<Roster*> self_ = std::make_shared<Roster*>(this);
  /// For each record, the generation in which a thread took it through this roster, or 0.
  std::vector<std::atomic<std::uint32_t>> taken_in_;
};

}  // namespace shmtree::detail
