// The paper's five latch modes. Four are held by guards. ParentModification outlives the function
// that takes it, and even the thread, so it is held by a task in the thread's record.
#pragma once

#include <concepts>
#include <mutex>
#include <utility>

#include "engine/tree/wait.hpp"

namespace shmtree::detail {

/// A worker holds at most one AccessIntent and one ReadLock at a time.
template <class Store, LatchMode mode>
class SharedHold {
 public:
  using Frame = typename Store::Frame;

  template <class Wanted = Always>
  SharedHold(Worker<Store>& worker, Page page, Wanted wanted = {})
      : worker_(worker),
        frame_(worker.store.pin(page)),
        held_(latch().try_share(announcement(), number(page)) ||
              wait_to_share(worker, latch(), announcement(), page, mode, wanted)) {}
  SharedHold(const SharedHold&) = delete;
  SharedHold& operator=(const SharedHold&) = delete;
  ~SharedHold() {
    if (held_) latch().unshare(announcement());
  }

  [[nodiscard]] bool held() const { return held_; }
  [[nodiscard]] Frame& frame() { return frame_; }
  /// Reads the node. The view lasts as long as the hold.
  NodeView load() {
    frame_.load();
    return worker_.node(frame_);
  }

 private:
  static constexpr bool is_intent = mode == LatchMode::access_intent;
  shm::Latch& latch() { return is_intent ? frame_.control().access : frame_.control().lock; }
  shm::Announcement& announcement() {
    return is_intent ? worker_.record.access_intent : worker_.record.read_lock;
  }

  Worker<Store>& worker_;
  Frame frame_;
  bool held_;
};

template <class Store>
using AccessIntent = SharedHold<Store, LatchMode::access_intent>;
template <class Store>
using ReadLock = SharedHold<Store, LatchMode::read_lock>;

/// A worker holds at most two. If an exception ends a change halfway, the lock stays with the
/// record, and repairing the record releases it.
template <class Store>
class WriteLock {
 public:
  using Frame = typename Store::Frame;

  [[gnu::always_inline]] WriteLock(Worker<Store>& worker, Frame frame)
      : WriteLock(worker, std::move(frame), std::defer_lock) {
    if (!control().lock.try_lock(worker.owner)) [[unlikely]] {
      wait_to_lock(worker, control().lock, page(), LatchMode::write_lock);
    }
    held_ = true;
  }
  WriteLock(Worker<Store>& worker, Frame frame, std::try_to_lock_t /*never_wait*/)
      : WriteLock(worker, std::move(frame), std::defer_lock) {
    held_ = control().lock.try_lock(worker.owner);
  }
  template <std::predicate Wanted>
  WriteLock(Worker<Store>& worker, Frame frame, Wanted wanted)
      : WriteLock(worker, std::move(frame), std::defer_lock) {
    held_ = control().lock.try_lock(worker.owner) ||
            wait_to_lock(worker, control().lock, page(), LatchMode::write_lock, wanted);
  }
  WriteLock(WriteLock&& other) noexcept
      : worker_(other.worker_),
        frame_(std::move(other.frame_)),
        note_(std::exchange(other.note_, nullptr)),
        held_(std::exchange(other.held_, false)) {}
  /// For one that has been released, and another of the same worker's.
  WriteLock& operator=(WriteLock&& other) noexcept {
    frame_ = std::move(other.frame_);
    note_ = std::exchange(other.note_, nullptr);
    held_ = std::exchange(other.held_, false);
    return *this;
  }
  [[gnu::always_inline]] ~WriteLock() {
    if (held_ && control().changing()) [[unlikely]]
      return;
    if (held_) control().lock.unlock();
    if (note_ != nullptr) note_->set(Page::none);
  }

  void release() { const WriteLock dropped(std::move(*this)); }
  [[nodiscard]] bool held() const { return held_; }
  /// Leaves the lock held, for one who has noted it elsewhere in the record.
  void keep() { held_ = false; }
  [[nodiscard]] Frame& frame() { return frame_; }
  [[nodiscard]] Page page() const { return frame_.page(); }
  [[nodiscard]] PageControl& control() const { return frame_.control(); }
  [[nodiscard]] Node node() const { return worker_.node(frame_); }
  Node load() {
    frame_.load();
    worker_.validate(page(), node());
    return node();
  }

  void save() { worker_.save(frame_); }

 private:
  [[gnu::always_inline]] WriteLock(Worker<Store>& worker, Frame frame, std::defer_lock_t /*tag*/)
      : worker_(worker), frame_(std::move(frame)), note_(worker.record.write_locks.data()) {
    if (note_->get() != Page::none) ++note_;
    note_->set(page());
    worker.record.note_change();
  }

  Worker<Store>& worker_;
  Frame frame_;
  Shared<Page>* note_;
  bool held_ = false;
};

/// Taken only on the right page of a `retire` task, which is its note in the record.
template <class Store>
class NodeDelete {
 public:
  NodeDelete(Worker<Store>& worker, Page page) : frame_(worker.store.pin(page)) {
    if (!frame_.control().access.try_lock(worker.owner)) {
      wait_to_lock(worker, frame_.control().access, page, LatchMode::node_delete);
    }
  }
  NodeDelete(const NodeDelete&) = delete;
  NodeDelete& operator=(const NodeDelete&) = delete;
  ~NodeDelete() { frame_.control().access.unlock(); }

 private:
  typename Store::Frame frame_;
};

/// A node whose ParentModification was busy. The worker must let go of its WriteLocks, wait, and
/// search again.
struct [[nodiscard]] Obstacle {
  Page page = Page::none;
  Level level = Level::leaf;

  explicit operator bool() const { return page != Page::none; }
};

template <class Store>
void release_parent_modification(Worker<Store>& worker, Page page) {
  if (page != Page::none) worker.store.pin(page).control().parent.unlock_if_owned_by(worker.owner);
}

/// Carries out a `release` task.
template <class Store>
void release_top_task(Worker<Store>& worker) {
  const Task& task = worker.record.top_task();
  release_parent_modification(worker, task.right());
  release_parent_modification(worker, task.left.get());
  worker.record.pop_task();
}

/// Tries ParentModification on both pages (either may be none), which WriteLocks must keep in the
/// tree. On success they are held by a new `release` task.
template <class Store>
Obstacle try_parent_modification(Worker<Store>& worker, Level level, Page left, Page right) {
  worker.record.push_release(level, left, right);
  for (const Page page : {left, right}) {
    if (page != Page::none && !worker.store.pin(page).control().parent.try_lock(worker.owner)) {
      release_top_task(worker);
      return {page, level};
    }
  }
  return {};
}

/// The page may have been freed and reused meanwhile, so the wait is short and takes nothing.
template <class Store>
void wait_out(Worker<Store>& worker, Obstacle obstacle) {
  if (!obstacle) return;
  const auto frame = worker.store.pin(obstacle.page);
  LatchWait wait(worker, obstacle.page, LatchMode::parent_modification, Always(), obstacle.level);
  frame.control().parent.wait_a_while(wait);
}

}  // namespace shmtree::detail
