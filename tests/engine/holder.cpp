#include "tests/engine/holder.hpp"

#include <algorithm>

#include "engine/calls/index_engine.hpp"
#include "engine/runtime/hooks.hpp"
#include "engine/store/mapped_store.hpp"
#include "libshm/process.hpp"

namespace shmtree::testing {
namespace {

using namespace detail;

Owner own_record(const Index& index) {
  const Engine& engine = Engine::of(index);
  std::ignore = index.scan();  // Any call gives the thread a record.
  Owner own = Owner::nobody;
  engine.index.for_each_record([&](Owner owner, const ThreadRecord& record) {
    if (record.occupied() && record.thread_id.get() == shm::thread_id()) own = owner;
  });
  return own;
}

template <class Guard, class Where>
void under(Worker<MappedStore>& worker, Where where, const std::function<void()>& meanwhile) {
  const Guard guard(worker, where);
  meanwhile();
}

void under_parent_modification(Worker<MappedStore>& worker, Page page,
                               const std::function<void()>& meanwhile) {
  while (const Obstacle busy = try_parent_modification(worker, Level::leaf, page, Page::none)) {
    wait_out(worker, busy);
  }
  meanwhile();
  release_top_task(worker);
}

}  // namespace

void hold(const Index& index, LatchUse latch, const std::function<void()>& meanwhile) {
  using Store = MappedStore;
  Engine& engine = Engine::of(index);
  const Owner owner = own_record(index);
  Store store(engine.index, engine.file);
  Deadline deadline(engine.index);
  Worker<Store> worker{engine.index, store, engine.index.record(owner), owner, deadline};
  const Page page{latch.page};
  switch (latch.mode) {
    case LatchMode::access_intent: return under<AccessIntent<Store>>(worker, page, meanwhile);
    case LatchMode::node_delete: return under<NodeDelete<Store>>(worker, page, meanwhile);
    case LatchMode::read_lock: return under<ReadLock<Store>>(worker, page, meanwhile);
    case LatchMode::write_lock: return under<WriteLock<Store>>(worker, store.pin(page), meanwhile);
    case LatchMode::parent_modification: return under_parent_modification(worker, page, meanwhile);
  }
}

Holder::Holder(const Index& index, LatchUse latch)
    : process_([&] {
        hold(index, latch, [this] {
          flags_->held = true;
          wait_until([this] { return flags_->released.load(); }, "the word to release");
        });
      }) {
  wait_until([this] { return flags_->held || process_.ended(); }, "the holder to take its latch");
}

void Holder::release() {
  flags_->released = true;
  process_.join();
}

bool is_awaited(const Index& index, LatchUse latch) {
  return std::ranges::any_of(activity(index).participants, [latch](const Participant& thread) {
    return thread.alive && thread.awaits && thread.awaits->page == latch.page &&
           thread.awaits->mode == latch.mode;
  });
}

}  // namespace shmtree::testing
