// What the thread records say: who is attached, what they hold, and what they have counted.
#include <shmtree/admin.hpp>

#include <algorithm>
#include <map>

#include "engine/attachment/errors.hpp"
#include "engine/calls/index_engine.hpp"

namespace shmtree {
namespace {

using namespace detail;

void add_counts(const ThreadRecord& record, Counters& counters) {
  counters.gets += record.count_of(Event::get);
  counters.puts += record.count_of(Event::put);
  counters.erases += record.count_of(Event::erase);
  counters.scans += record.count_of(Event::scan);
  counters.latch_waits += record.count_of(Event::latch_wait);
  counters.cleanups += record.count_of(Event::cleanup);
  counters.splits += record.count_of(Event::split);
  counters.consolidations += record.count_of(Event::consolidation);
  counters.consolidations_across_parents += record.count_of(Event::consolidation_across_parents);
  counters.fence_corrections += record.count_of(Event::fence_correction);
  counters.root_collapses += record.count_of(Event::root_collapse);
  counters.left_link_traversals += record.count_of(Event::left_link_traversal);
  counters.recoveries += record.count_of(Event::recovery);
  counters.unclosed += record.count_of(Event::unclosed);
  counters.commits += record.count_of(Event::commit);
  counters.conflicts += record.count_of(Event::conflict);
}

/// A death counts from when it happens, not from when some thread recovers it.
void count_death(const Attachment& index, Owner owner, Counters& counters) {
  const ThreadRecord& record = index.record(owner);
  const RecordState state = record.state.get();
  const bool in_a_call = index.is_in_a_call(owner);
  if (!record.has_uncounted_owner() || index.is_alive(owner) || record.state.get() != state) return;
  ++(in_a_call ? counters.recoveries : counters.unclosed);
}

/// The record says where to look, and the latch words say what is held.
std::vector<LatchUse> holds_of(IndexEngine& engine, Owner owner, const ThreadRecord& record) {
  std::vector<LatchUse> holds;
  const auto look = [&](Page page, shm::Latch::State ControlState::*latch, LatchMode mode) {
    if (page != Page::none && number(page) < engine.index.allocator().committed.load() &&
        (engine.control_of(page).*latch).owner() == owner) {
      holds.push_back({number(page), mode});
    }
  };
  for (std::size_t i = 0; i < std::min<std::size_t>(record.task_count.get(), record.tasks.size());
       ++i) {
    const Task& task = record.tasks[i];
    if (!task.holds_parent_modification()) continue;
    look(task.left.get(), &ControlState::parent, LatchMode::parent_modification);
    look(task.right(), &ControlState::parent, LatchMode::parent_modification);
    look(task.right(), &ControlState::access, LatchMode::node_delete);
  }
  if (const std::uint64_t page = record.access_intent.load()) {
    holds.push_back({page, LatchMode::access_intent});
  }
  if (const std::uint64_t page = record.read_lock.load()) {
    holds.push_back({page, LatchMode::read_lock});
  }
  for (const auto& note : record.write_locks) {
    look(note.get(), &ControlState::lock, LatchMode::write_lock);
  }
  // A commit may hold any number of leaves, and let go of them meanwhile.
  constexpr std::size_t most_shown = 64;
  for (Page leaf = record.commit.locked.get(); holds.size() < most_shown;
       leaf = engine.next_of(leaf)) {
    const std::size_t before = holds.size();
    look(leaf, &ControlState::lock, LatchMode::write_lock);
    if (holds.size() == before) break;
  }
  if (engine.index.allocator().header.control.lock.owner() == owner) {
    holds.push_back({number(Page::allocator), LatchMode::write_lock});
  }
  return holds;
}

Participant describe(IndexEngine& engine, Owner owner, const ThreadRecord& record) {
  Participant participant;
  participant.record = Attachment::sign_of(owner);
  participant.process_id = record.process_id.get();
  participant.thread_id = record.thread_id.get();
  participant.alive = engine.index.is_alive(owner);
  participant.holds = holds_of(engine, owner, record);
  if (const std::uint64_t mode = record.awaited_mode.get()) {
    participant.awaits = {number(record.awaited_page.get()), static_cast<LatchMode>(mode - 1)};
  }
  add_counts(record, participant.counters);
  return participant;
}

}  // namespace

const char* to_string(LatchMode mode) noexcept {
  switch (mode) {
    case LatchMode::access_intent: return "AccessIntent";
    case LatchMode::node_delete: return "NodeDelete";
    case LatchMode::read_lock: return "ReadLock";
    case LatchMode::write_lock: return "WriteLock";
    case LatchMode::parent_modification: return "ParentModification";
  }
  return "an unknown latch";
}

Activity activity(const Index& index) {
  IndexEngine& engine = IndexEngine::of(index);
  Activity result;
  std::map<std::uint64_t, std::uint64_t> waits;
  with_public_errors([&] {
    engine.index.for_each_record([&](Owner owner, const ThreadRecord& record) {
      add_counts(record, result.counters);
      if (record.occupied()) {
        result.participants.push_back(describe(engine, owner, record));
        if (!result.participants.back().alive) count_death(engine.index, owner, result.counters);
      }
      const std::uint64_t known =
          std::min<std::uint64_t>(record.count_of(Event::latch_wait), record.waited_lately.size());
      for (std::size_t i = 0; i < known; ++i) ++waits[number(record.waited_lately[i].get())];
    });
  });
  for (const auto& [page, count] : waits) result.contended.push_back({page, count});
  std::ranges::stable_sort(result.contended, std::greater(), &Contention::waits);
  return result;
}

}  // namespace shmtree
