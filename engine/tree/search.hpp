// The paper's Search, both ways: coupling latches, and coupling versions.
#pragma once

#include <optional>
#include <string_view>
#include <thread>
#include <utility>

#include "engine/tree/latches.hpp"

namespace shmtree::detail {

inline constexpr unsigned optimistic_tries = 4;

/// What to search for.
struct Goal {
  Probe key;
  Level level = Level::leaf;
  /// If given, receives a key below `key` such that the node found has every key between the two.
  /// It is left empty if the node has every key below `key`.
  KeyBuffer* low = nullptr;

  void restart() const {
    if (low != nullptr) low->resize(0);
  }
};

/// A node as it was at one version.
template <class Store>
struct Sighting {
  typename Store::Frame frame;
  Version version;
  Spot spot;

  [[nodiscard]] bool still_valid() const { return frame.control().still_at(version); }
};

template <class Store>
struct Locked {
  WriteLock<Store> lock;
  Spot spot;
};

[[gnu::always_inline]] inline Step take_step(const NodeView& node, const Goal& goal) {
  const Step step = node.step(goal.key, goal.level);
  if (goal.low != nullptr) {
    if (step.way == Step::Way::right) node.fence(*goal.low);
    if (step.way == Step::Way::down && step.spot.index > 0) {
      node.key(node.slot(step.spot.index - 1), *goal.low);
    }
  }
  return step;
}

/// Asks for the header, the hints and the slots together, so that their misses overlap.
template <class Store>
[[gnu::always_inline]] inline void prefetch_node(const typename Store::Frame& frame) {
  constexpr std::size_t line = 64;
  constexpr std::size_t lines = 24;
  if constexpr (Store::maps_everything) {
#pragma GCC unroll 32
    for (std::size_t i = 0; i < lines; ++i) __builtin_prefetch(frame.data() + i * line);
  }
}

/// A change in place is over in a moment, unless its writer has been preempted.
[[gnu::always_inline]] inline Version version_at_rest(const PageControl& control) {
  constexpr unsigned max_spins = 32;
  Version version = control.version();
  for (unsigned spins = 0; version.changing() && spins < max_spins && !shm::hooked(); ++spins) {
    shm::relax();
    version = control.version();
  }
  return version;
}

/// The common case of an optimistic descent, as a loop small enough to stay in registers: straight
/// down from the root for as long as nothing is in the way. Returns where it stopped.
template <class Store>
[[gnu::noinline]] void drop_towards_leaf(const Store& store, std::uint32_t node_size,
                                         const Probe& key, Sighting<Store>& at) {
  auto frame = store.pin(Page::root);
  Version version = frame.control().version();
  for (bool above_leaves = true; above_leaves && !version.changing();) {
    const NodeView node(frame.data(), node_size);
    const std::uint32_t index = node.locate(key).index;
    const Page child = node.child(index);
    if (index >= node.count() || node.deleted()) [[unlikely]]
      break;
    above_leaves = node.level() > Level::lowest_branch;
    if (!frame.control().still_at(version)) [[unlikely]]
      break;
    const auto next = store.pin(child);
    if (!above_leaves) prefetch_node<Store>(next);
    const Version next_version = next.control().version();
    if (!frame.control().still_at(version) || next_version.changing()) [[unlikely]]
      break;
    frame = next;
    version = next_version;
  }
  at.frame = frame;
  at.version = version;
}

/// Goes on optimistically from `at`, by whatever way.
template <class Store>
[[gnu::noinline]] bool try_descend_from(Worker<Store>& worker, const Goal& goal,
                                        Sighting<Store>& at) {
  while (!at.version.changing()) {
    at.frame.load();
    const NodeView node = worker.node(at.frame);
    const Step step = take_step(node, goal);
    at.spot = step.spot;
    if (step.way == Step::Way::here) return true;
    // The first check proves that the page exists, and the second that it had not been freed.
    if (!at.still_valid()) return false;
    if (step.way == Step::Way::left) [[unlikely]]
      worker.record.count(Event::left_link_traversal);
    auto next = worker.store.pin(step.next);
    if (node.level() == Level::lowest_branch) prefetch_node<Store>(next);
    const Version version = version_at_rest(next.control());
    if (!at.still_valid()) return false;
    at.frame = std::move(next);
    at.version = version;
  }
  return false;
}

/// One optimistic descent. On success the caller reads the node and then checks `at`.
template <class Store>
[[gnu::always_inline]] inline bool try_descend(Worker<Store>& worker, const Goal& goal,
                                               Sighting<Store>& at) {
  if constexpr (Store::maps_everything) {
    if (goal.level == Level::leaf && goal.low == nullptr) [[likely]] {
      drop_towards_leaf(worker.store, worker.geometry().node_size, goal.key, at);
      if (!at.version.changing()) [[likely]] {
        const NodeView node = worker.node(at.frame);
        at.spot = node.locate(goal.key);
        const bool within = at.spot.index < node.count() || node.is_last();
        return (node.is_leaf() && !node.deleted() && within) || try_descend_from(worker, goal, at);
      }
    }
  }
  goal.restart();
  at.frame = worker.store.pin(Page::root);
  at.version = version_at_rest(at.frame.control());
  return try_descend_from(worker, goal, at);
}

/// The paper's descent. At any moment it holds a lock on one node and perhaps AccessIntent on the
/// next, or only that AccessIntent.
template <class Store>
class LatchedSearch {
 public:
  LatchedSearch(Worker<Store>& worker, const Goal& goal) : worker_(worker), goal_(goal) {
    goal.restart();
  }

  /// Calls read(Sighting) under the ReadLock of the node that is wanted.
  template <class Read>
  void read(Read&& read) {
    for (;;) {
      ReadLock<Store> lock(worker_, page_);
      intent_.reset();
      if (const std::optional<Spot> spot = visit(lock.load())) {
        return read(lock.frame(), *spot);
      }
    }
  }

  Locked<Store> lock() {
    for (;;) {
      if (level_ == goal_.level) {
        WriteLock<Store> lock(worker_, worker_.store.pin(page_));
        intent_.reset();
        if (const std::optional<Spot> spot = visit(lock.load())) return {std::move(lock), *spot};
      } else {
        ReadLock<Store> lock(worker_, page_);
        intent_.reset();
        // Only the root's level is unknown beforehand, and the root needs no AccessIntent.
        if (visit(lock.load())) level_ = goal_.level;
      }
    }
  }

 private:
  /// Returns the spot if this node is the one. Otherwise couples to the next.
  std::optional<Spot> visit(const NodeView& node) {
    const Step step = take_step(node, goal_);
    if (step.way == Step::Way::here) return step.spot;
    if (step.way == Step::Way::left) worker_.record.count(Event::left_link_traversal);
    page_ = step.next;
    level_ = step.way == Step::Way::down ? below(node.level()) : node.level();
    intent_.emplace(worker_, page_);
    return std::nullopt;
  }

  Worker<Store>& worker_;
  const Goal& goal_;
  Page page_ = Page::root;
  std::optional<Level> level_;
  std::optional<AccessIntent<Store>> intent_;
};

/// A read-only handle can take no latch, so it can only wait for a change to end.
template <class Store>
void wait_as_onlooker(Worker<Store>& worker, const Sighting<Store>& at) {
  if (!at.version.changing() || !at.still_valid()) return;
  const Owner writer = at.frame.control().lock.owner();
  const bool alive = writer != Owner::nobody &&
                     Attachment::sign_of(writer) <= worker.geometry().max_threads &&
                     worker.index.is_alive(writer);
  if (!at.still_valid()) return;
  if (!alive) {
    throw Error(ErrorCode::needs_recovery,
                "a writer died while changing page " + std::to_string(number(at.frame.page())) +
                    " of " + worker.index.title() +
                    ", and a read-only handle cannot repair it; a writer must recover it: attach "
                    "one, or run 'shmtree recover'");
  }
  worker.patience.check(worker.index, {number(at.frame.page()), LatchMode::read_lock}, writer);
  shm::point("wait");
  if (!shm::hooked()) std::this_thread::sleep_for(std::chrono::microseconds(100));
}

struct PageVersion {
  Page page = Page::none;
  Version version;

  bool operator==(const PageVersion&) const = default;
};

template <class Store, class Read>
[[gnu::noinline]] PageVersion read_node_latched(Worker<Store>& worker, const Goal& goal,
                                                Read& read) {
  PageVersion seen;
  LatchedSearch(worker, goal).read([&](const typename Store::Frame& frame, Spot spot) {
    read(worker.node(frame), spot);
    seen = {frame.page(), frame.control().version()};
  });
  return seen;
}

/// Calls read(NodeView, Spot), perhaps many times and on torn bytes. The last call saw the truth.
template <class Store, class Read>
[[gnu::always_inline]] inline PageVersion read_node(Worker<Store>& worker, const Goal& goal,
                                                    Read read) {
  const Options& options = worker.index.options;
  const unsigned tries = options.descent == Descent::optimistic ? optimistic_tries : 0;
  for (unsigned tried = 0; tried < tries || options.read_only; ++tried) {
    Sighting<Store> at;
    if (try_descend(worker, goal, at)) [[likely]] {
      read(worker.node(at.frame), at.spot);
      if (at.still_valid()) [[likely]]
        return {at.frame.page(), at.version};
    }
    if (options.read_only) wait_as_onlooker(worker, at);
  }
  return read_node_latched(worker, goal, read);
}

template <class Store>
[[gnu::noinline]] Locked<Store> lock_node_latched(Worker<Store>& worker, const Goal& goal) {
  return LatchedSearch(worker, goal).lock();
}

/// Finds the node and takes its WriteLock. The worker must hold no other.
template <class Store>
[[gnu::always_inline]] inline Locked<Store> lock_node(Worker<Store>& worker, const Goal& goal) {
  const unsigned tries = worker.index.options.descent == Descent::optimistic ? optimistic_tries : 0;
  for (unsigned tried = 0; tried < tries; ++tried) {
    Sighting<Store> at;
    if (!try_descend(worker, goal, at)) [[unlikely]]
      continue;
    // By now the page may be anything, but a latch word is a latch word in every page.
    WriteLock<Store> lock(worker, std::move(at.frame));
    const Version now = lock.control().version();
    if (now == at.version) [[likely]]
      return {std::move(lock), at.spot};
    if (!now.same_node_as(at.version)) continue;
    const Step step = lock.load().step(goal.key, goal.level);
    if (step.way == Step::Way::here) return {std::move(lock), step.spot};
  }
  return lock_node_latched(worker, goal);
}

}  // namespace shmtree::detail
