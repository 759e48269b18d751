// Finishing structure changes. A thread does this for itself, and recovery does it for the dead.
#pragma once

#include "engine/tree/collapse.hpp"
#include "engine/tree/posting.hpp"
#include "engine/tree/tidy.hpp"

namespace shmtree::detail {

template <class Store>
Obstacle work_on(Worker<Store>& worker, Task& task) {
  switch (task.kind.get()) {
    case TaskKind::post_split: return post_split(worker, task);
    case TaskKind::post_consolidation: return post_consolidation(worker, task);
    case TaskKind::post_fence: return post_fence(worker, task);
    case TaskKind::tidy: return tidy(worker, task);
    case TaskKind::collapse: return collapse_root(worker);
    case TaskKind::retire: retire(worker, task); return {};
    case TaskKind::release: release_top_task(worker); return {};
    default: on_foreign_task(worker); return {};
  }
}

/// Takes one step with the top task. The worker must hold no latch but ParentModification.
template <class Store>
[[gnu::noinline]] void advance_top_task(Worker<Store>& worker) {
  const Page page = worker.record.top_task().left.get();
  if (!worker.progress.allows_step()) worker.index.throw_corrupt(page, "its repair never ends");
  const Obstacle obstacle = work_on(worker, worker.record.top_task());
  give_back(worker, worker.record.chains.scratch);
  wait_out(worker, obstacle);
}

template <class Store>
void finish_tasks(Worker<Store>& worker) {
  while (worker.record.task_count.get() > 0) advance_top_task(worker);
}

template <class Store>
void give_back_chains(Worker<Store>& worker) {
  Chains& chains = worker.record.chains;
  for (Shared<Page>* chain : {&chains.scratch, &chains.fresh, &chains.incoming}) {
    give_back(worker, *chain);
  }
  if (chains.outgoing.get() != Page::none) on_values_dropped(worker, chains.outgoing);
}

}  // namespace shmtree::detail
