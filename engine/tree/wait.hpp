// What a worker does when a latch keeps it waiting: it recovers a dead holder, and waits for a
// living one until its deadline.
#pragma once

#include <optional>

#include "engine/tree/hooks.hpp"

namespace shmtree::detail {

// For how long a latch is wanted.

struct Always {
  bool operator()() const { return true; }
};

/// For a reader, which needs no latch on a node that stands still.
struct WhileChanging {
  const PageControl& control;
  bool operator()() const { return control.changing(); }
};

template <class Store, class Wanted = Always>
class LatchWait final : public shm::Waiter {
 public:
  /// `level` is given for ParentModification, which only finishing a task sets free.
  LatchWait(Worker<Store>& worker, Page page, LatchMode mode, Wanted wanted = {},
            std::optional<Level> level = std::nullopt)
      : worker_(worker), page_(page), mode_(mode), wanted_(wanted), level_(level) {}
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
    worker_.progress.note_advance();
  }

  void sleep(const std::atomic<std::uint32_t>& word, std::uint32_t expected,
             std::chrono::microseconds limit) override {
    worker_.deadline.sleep_on(word, expected, limit);
  }
  [[nodiscard]] bool is_out_of_time() const override { return worker_.deadline.passed(); }

  bool kept_waiting_by(Owner holder) override {
    if (!wanted_()) return false;
    if (Attachment::sign_of(holder) > worker_.geometry().max_threads || holder == worker_.owner) {
      worker_.index.throw_corrupt(page_, "a latch is signed by no other thread's record");
    }
    if (!on_kept_waiting(worker_, holder, level_)) {
      worker_.progress.note_living_holder();
      worker_.deadline.check(worker_.index, {number(page_), mode_}, holder);
    } else if (!worker_.progress.allows_recovering(holder, page_)) {
      worker_.index.throw_corrupt(page_, "a latch is signed by a record that does not hold it");
    }
    return true;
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
  Wanted wanted_;
  std::optional<Level> level_;
};

// These return false if the latch has ceased to be wanted.

template <class Store, class Wanted = Always>
[[gnu::noinline]] bool wait_to_lock(Worker<Store>& worker, shm::Latch& latch, Page page,
                                    LatchMode mode, Wanted wanted = {}) {
  LatchWait wait(worker, page, mode, wanted);
  return latch.lock(worker.owner, wait);
}

template <class Store, class Wanted>
[[gnu::noinline]] bool wait_to_share(Worker<Store>& worker, shm::Latch& latch,
                                     shm::Announcement& announcement, Page page, LatchMode mode,
                                     Wanted wanted) {
  LatchWait wait(worker, page, mode, wanted);
  return latch.share(announcement, number(page), wait);
}

/// Waits a little for a change to end, and takes no latch.
template <class Store>
void wait_for_change(Worker<Store>& worker, PageControl& control, Page page, Version seen) {
  const Owner writer = control.lock.owner();
  const bool signed_soundly =
      writer != Owner::nobody && Attachment::sign_of(writer) <= worker.geometry().max_threads;
  if (!control.still_at(seen)) return;
  if (!worker.index.options.read_only) {
    if (!signed_soundly) worker.index.throw_corrupt(page, "it is changing, and has no writer");
    LatchWait wait(worker, page, LatchMode::read_lock, WhileChanging{control});
    return control.lock.wait_a_while(wait);
  }
  const bool alive = signed_soundly && worker.index.is_alive(writer);
  if (!control.still_at(seen)) return;
  if (!alive) {
    throw Error(ErrorCode::needs_recovery,
                "a writer died while changing page " + std::to_string(number(page)) + " of " +
                    worker.index.title() +
                    ", and a read-only handle cannot repair it; a writer must recover it: attach "
                    "one, or run 'shmtree recover'");
  }
  worker.deadline.check(worker.index, {number(page), LatchMode::read_lock}, writer);
  worker.deadline.sleep_for(std::chrono::microseconds(100));
}

}  // namespace shmtree::detail
