// Finishing structure changes. A thread does this for itself, and recovery does it for the dead.
#pragma once

#include "engine/tree/collapse.hpp"
#include "engine/tree/erase.hpp"
#include "engine/tree/posting.hpp"

namespace shmtree::detail {

template <class Store>
Obstacle work_on(Worker<Store>& worker, Debt& debt) {
  switch (debt.kind.get()) {
    case DebtKind::post_split: return post_split(worker, debt);
    case DebtKind::post_consolidation: return post_consolidation(worker, debt);
    case DebtKind::post_fence: return post_fence(worker, debt);
    case DebtKind::tidy: return tidy(worker, debt);
    case DebtKind::collapse: return collapse_root(worker);
    case DebtKind::retire: retire(worker, debt); return {};
    case DebtKind::release: release_top_debt(worker); return {};
  }
  worker.index.throw_corrupt(debt.left.get(), "a thread record has an unknown debt");
}

/// Takes one step with the top debt. The worker must hold no latch but ParentModification.
template <class Store>
[[gnu::noinline]] void pay_instalment(Worker<Store>& worker) {
  const Page page = worker.record.top_debt().left.get();
  if (!worker.patience.bears_instalment())
    worker.index.throw_corrupt(page, "its repair never ends");
  const Obstacle obstacle = work_on(worker, worker.record.top_debt());
  give_back(worker, worker.record.chains.scratch);
  wait_out(worker, obstacle);
}

template <class Store>
void pay_debts(Worker<Store>& worker) {
  while (worker.record.debt_count.get() > 0) pay_instalment(worker);
}

template <class Store>
void give_back_chains(Worker<Store>& worker) {
  Chains& chains = worker.record.chains;
  for (Shared<Page>* chain :
       {&chains.scratch, &chains.fresh, &chains.incoming, &chains.outgoing, &chains.snapshot}) {
    give_back(worker, *chain);
  }
}

}  // namespace shmtree::detail
