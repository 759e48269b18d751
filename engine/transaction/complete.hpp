// What follows a commit's decision, or the lack of one. The committer runs this, and recovery runs
// it for the dead. Each function may be run again from its start at any time.
#pragma once

#include <cstring>
#include <optional>

#include "engine/transaction/journal.hpp"
#include "engine/transaction/locks.hpp"
#include "engine/tree/tasks.hpp"

namespace shmtree::detail {

/// A commit is the first task of its thread, and its kind says how far it has got.
inline Task& commit_task(ThreadRecord& record) { return record.tasks[0]; }

template <class Store>
void mend_leaf(Worker<Store>& worker, typename Store::Frame& leaf) {
  if (!leaf.control().changing()) return;
  leaf.load();
  validate_outline(worker.index, leaf.page(), worker.node(leaf));
  worker.node(leaf).mend();
  worker.save(leaf);
}

/// Leaves the index as if the commit had not begun.
template <class Store>
void abort_commit(Worker<Store>& worker) {
  CommitState& commit = worker.record.commit;
  unlock_leaves(worker, [&](typename Store::Frame& leaf) {
    mend_leaf(worker, leaf);
    leaf.control().parent.unlock_if_owned_by(worker.owner);
  });
  commit.dropped.set(Page::none);
  for (Shared<Page>* chain : {&commit.drawn, &commit.loans, &commit.journal}) {
    give_back(worker, *chain);
  }
  worker.record.pop_task();
}

template <class Store>
void take_step_in_leaf(Worker<Store>& worker, typename Store::Frame& leaf, const JournalStep& step,
                       std::string_view operand) {
  Node node = worker.node(leaf);
  if (step.action == Action::replace) {
    worker.index.check_hop(step.page, load<Page>(operand.data()));
    const auto source = worker.store.pin(load<Page>(operand.data()));
    source.load();
    if (worker.adopted) validate_outline(worker.index, source.page(), worker.node(source));
    node.copy_from(worker.node(source));
  } else if (step.action == Action::set_slot && step.position < node.count()) {
    node.set_slot(step.position, load<Slot>(operand.data()));
  } else if (step.action == Action::erase && step.position < node.count() &&
             load<std::uint64_t>(operand.data()) <= node.count() - step.position) {
    const std::uint32_t end = step.position + load<std::uint64_t>(operand.data());
    for (std::uint32_t i = step.position; i < end; ++i) {
      node.set_slot(i, {node.slot(i).bits | Slot::deleted_flag});
    }
  } else if (step.action == Action::overwrite && step.position >= prefix_offset &&
             step.position + operand.size() <= node.size()) {
    std::memcpy(leaf.data() + step.position, operand.data(), operand.size());
  } else {
    worker.index.throw_corrupt(step.page, "a commit's journal does not fit it");
  }
}

/// Takes the steps that change entries. None of them waits.
template <class Store>
void apply_journal(Worker<Store>& worker) {
  std::optional<typename Store::Frame> leaf;
  const auto leave_leaf = [&] {
    if (!leaf) return;
    worker.save(*leaf);
    shm::point("commit.leaf_changed");
  };
  for_each_step(worker, [&](const JournalStep& step, std::string_view operand) {
    if (step.action == Action::link) {
      worker.store.set_next(step.page, load<Page>(operand.data()));
    } else if (step.action == Action::post) {
      // Nobody can reach the new sibling yet, so this fails only if it has been done before.
      worker.index.check_hop(step.page, load<Page>(operand.data()));
      const auto sibling = worker.store.pin(load<Page>(operand.data()));
      std::ignore = sibling.control().parent.try_lock(worker.owner);
    } else if (step.action < Action::link) {
      if (!leaf || leaf->page() != step.page) {
        leave_leaf();
        leaf.emplace(worker.store.pin(step.page)).load();
      }
      take_step_in_leaf(worker, *leaf, step, operand);
    }
  });
  leave_leaf();
  worker.store.finish_save(worker.owner);
}

enum class Interrupted : bool { no, maybe };

/// Carries a decided commit as far as it can go without waiting for a node.
template <class Store>
void apply_commit(Worker<Store>& worker, Interrupted interrupted) {
  CommitState& commit = worker.record.commit;
  Task& task = commit_task(worker.record);
  if (task.kind.get() == TaskKind::commit_decided) {
    apply_journal(worker);
    commit.drawn.set(Page::none);
    task.kind.set(TaskKind::commit_applied);
  }
  unlock_leaves(worker, [&](typename Store::Frame& leaf) {
    if (interrupted == Interrupted::maybe) mend_leaf(worker, leaf);
  });
  give_back(worker, commit.loans);
  if (commit.dropped.get() != Page::none) on_values_dropped(worker, commit.dropped);
  if (commit.journal.get() == Page::none) worker.record.pop_task();
}

template <class Store>
void finish_tasks_above_commit(Worker<Store>& worker) {
  while (worker.record.task_count.get() > 1) advance_top_task(worker);
}

/// A step whose ParentModification has gone has been taken before.
template <class Store>
void post_new_leaves(Worker<Store>& worker) {
  for_each_step(worker, [&](const JournalStep& step, std::string_view operand) {
    if (step.action != Action::post && step.action != Action::release) return;
    if (worker.store.pin(step.page).control().parent.owner() != worker.owner) return;
    while (step.action == Action::post) {
      const Posted posted =
          post_sibling(worker, Level::leaf, step.page, load<Page>(operand.data()));
      give_back(worker, worker.record.chains.scratch);
      if (posted.done) break;
      wait_out(worker, posted.obstacle);
      finish_tasks_above_commit(worker);
    }
    if (step.action == Action::post) worker.record.count(Event::split);
    release_parent_modification(worker, step.page);
    worker.progress.note_advance();
  });
}

template <class Store>
void tidy_leaves(Worker<Store>& worker) {
  for_each_step(worker, [&](const JournalStep& step, std::string_view operand) {
    if (step.action != Action::tidy) return;
    worker.record.push_tidy(step.page, load<Version>(operand.data()));
    finish_tasks_above_commit(worker);
    worker.progress.note_advance();
  });
}

/// Takes a commit that is the worker's top task to its next stage.
template <class Store>
void advance_commit(Worker<Store>& worker) {
  CommitState& commit = worker.record.commit;
  Task& task = commit_task(worker.record);
  switch (task.kind.get()) {
    case TaskKind::commit_begun: return abort_commit(worker);
    case TaskKind::commit_decided: return apply_commit(worker, Interrupted::no);
    case TaskKind::commit_applied:
      post_new_leaves(worker);
      return task.kind.set(TaskKind::commit_posted);
    default:
      if (commit.journal.get() != Page::none) tidy_leaves(worker);
      give_back(worker, commit.journal);
      worker.record.pop_task();
  }
}

/// The part of recovery that waits for no node. The worker's other WriteLocks have been released.
template <class Store>
void repair_commit(Worker<Store>& worker) {
  if (worker.record.task_count.get() != 1) return;  // Other tasks come only after this part.
  const TaskKind kind = commit_task(worker.record).kind.get();
  if (kind == TaskKind::commit_begun) abort_commit(worker);
  if (kind == TaskKind::commit_decided || kind == TaskKind::commit_applied) {
    apply_commit(worker, Interrupted::maybe);
  }
}

}  // namespace shmtree::detail
