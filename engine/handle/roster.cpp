#include "engine/handle/roster.hpp"

#include <algorithm>

namespace shmtree::detail {
namespace {

std::uint64_t new_roster_id() {
  static std::atomic<std::uint64_t> last_id = 0;
  return ++last_id;
}

}  // namespace

/// All of one thread's tickets.
struct Roster::Wallet {
  struct Held {
    Ticket ticket;
    std::weak_ptr<Roster*> roster;
  };
  std::vector<Held> held;
  std::unique_ptr<ThreadRecord> unseen_record;
};

thread_local constinit Roster::Ticket Roster::recent_ticket_ = {};
thread_local constinit Roster::Wallet* Roster::wallet_ = nullptr;

Roster::Roster(Attachment& index)
    : index_(index), id_(new_roster_id()), taken_in_(index.geometry.max_threads + 1) {}

Roster::~Roster() {
  {
    const shm::ProcessLock no_thread_is_leaving;
    self_.reset();
  }
  for (std::uint32_t i = 1; i < taken_in_.size(); ++i) {
    if (taken_in_[i] == generation()) vacate(static_cast<Owner>(i));
  }
}

Roster::Wallet& Roster::wallet() {
  if (wallet_ != nullptr) return *wallet_;
  auto fresh = std::make_unique<Wallet>();
  const auto leave_all = [](void* argument) {
    const std::unique_ptr<Wallet> ending(static_cast<Wallet*>(argument));
    recent_ticket_ = {};
    wallet_ = nullptr;
    for (const auto& [ticket, weak_roster] : ending->held) {
      if (ticket.generation != generation() || ticket.seat.owner == Owner::nobody) continue;
      const shm::ProcessLock roster_stays_open;
      if (const auto roster = weak_roster.lock()) (*roster)->vacate(ticket.seat.owner);
    }
  };
  shm::at_thread_exit(leave_all, fresh.get());
  wallet_ = fresh.release();
  return *wallet_;
}

std::optional<Seat> Roster::seat() {
  auto& held = wallet().held;
  for (const auto& [ticket, roster] : held) {
    if (ticket.roster == id_ && ticket.generation == generation()) {
      recent_ticket_ = ticket;
      return ticket.seat;
    }
  }
  std::erase_if(held, [](const Wallet::Held& old) {
    return old.roster.expired() || old.ticket.generation != generation();
  });
  held.reserve(held.size() + 1);
  const std::optional<Seat> seat = take_seat();
  if (seat) {
    recent_ticket_ = {id_, generation(), *seat};
    held.push_back({recent_ticket_, self_});
  }
  return seat;
}

std::optional<Seat> Roster::take_seat() {
  index_.tenancy.enter();
  if (index_.options.read_only) {
    // A reader only counts things in its record, so it can have one that nobody sees.
    std::unique_ptr<ThreadRecord>& unseen = wallet().unseen_record;
    if (!unseen) unseen = std::make_unique<ThreadRecord>();
    return Seat{unseen.get(), Owner::nobody};
  }
  for (std::uint32_t i = 1; i < taken_in_.size(); ++i) {
    const auto owner = static_cast<Owner>(i);
    ThreadRecord& record = index_.record(owner);
    if (record.occupied.get() != 0 || !index_.signs.try_raise(i)) continue;
    if (record.occupied.get() != 0) {  // Another thread took it just now, and has died.
      index_.signs.lower(i);
      continue;
    }
    raise_to(index_.superblock().highest_record, i);
    record.process_id.set(shm::process_id());
    record.thread_id.set(shm::thread_id());
    record.occupied.set(1);
    taken_in_[i] = generation();
    return Seat{&record, owner};
  }
  return std::nullopt;
}

void Roster::vacate(Owner owner) noexcept {
  taken_in_[Attachment::sign_of(owner)] = 0;
  index_.record(owner).occupied.set(0);
  index_.signs.lower(Attachment::sign_of(owner));
}

void Roster::abandon(Seat seat) noexcept {
  recent_ticket_ = {};
  std::erase_if(wallet_->held,
                [this](const Wallet::Held& old) { return old.ticket.roster == id_; });
  taken_in_[Attachment::sign_of(seat.owner)] = 0;
  index_.signs.lower(Attachment::sign_of(seat.owner));
}

}  // namespace shmtree::detail
