// What a worker does when a latch keeps it waiting: it recovers a dead holder, and waits for a
// living one until its deadline.
#pragma once

#include <optional>

#include "engine/tree/hooks.hpp"

namespace shmtree::detail {

template <class Store>
class LatchWait final : public shm::Waiter {
 public:
  /// `level` is given for ParentModification, which only finishing a task sets free.
  LatchWait(Worker<Store>& worker, Page page, LatchMode mode,
            std::optional<Level> level = std::nullopt)
      : worker_(worker), page_(page), mode_(mode), level_(level) {}
  LatchWait(const LatchWait&) = delete;
  LatchWait& operator=(const LatchWait&) = delete;
  ~LatchWait() { worker_.record.awaited_mode.set(0); }

  void will_sleep() override {
    ThreadRecord& record = worker_.record;
    record.waited_lately[record.count_of(Event::latch_wait) % record.waited_lately.size()].set(
        page_);
    record.count(Event::latch_wait);
    record.awaited_page.set(page_);
    record.awaited_mode.set(static_cast<std::uint64_t>(mode_) + 1);
    worker_.deadline.start();
  }

  void kept_waiting_by(Owner holder) override {
    if (Attachment::sign_of(holder) > worker_.geometry().max_threads || holder == worker_.owner) {
      worker_.index.throw_corrupt(page_, "a latch is signed by no other thread's record");
    }
    if (!on_kept_waiting(worker_, holder, level_)) {
      worker_.deadline.check(worker_.index, {number(page_), mode_}, holder);
    } else if (!worker_.deadline.allows_recovering(holder, page_)) {
      worker_.index.throw_corrupt(page_, "a latch is signed by a record that does not hold it");
    }
  }

  Owner living_sharer() override {
    Owner found = Owner::nobody;
    worker_.index.for_each_record([&](Owner owner, const ThreadRecord& record) {
      const auto& announced =
          mode_ == LatchMode::node_delete ? record.access_intent : record.read_lock;
      if (found == Owner::nobody && announced.load() == number(page_) &&
          worker_.index.is_alive(owner)) {
        found = owner;
      }
    });
    return found;
  }

 private:
  Worker<Store>& worker_;
  Page page_;
  LatchMode mode_;
  std::optional<Level> level_;
};

template <class Store>
[[gnu::noinline]] void wait_to_lock(Worker<Store>& worker, shm::Latch& latch, Page page,
                                    LatchMode mode) {
  LatchWait wait(worker, page, mode);
  latch.lock(worker.owner, wait);
}

template <class Store>
[[gnu::noinline]] void wait_to_share(Worker<Store>& worker, shm::Latch& latch,
                                     shm::Announcement& announcement, Page page, LatchMode mode) {
  LatchWait wait(worker, page, mode);
  latch.share(announcement, number(page), wait);
}

}  // namespace shmtree::detail
