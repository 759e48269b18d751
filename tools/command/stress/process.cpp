#include "tools/command/stress/process.hpp"

#include <utility>

#include "libshm/trouble.hpp"
#include "tools/command/stress/bank_worker.hpp"
#include "tools/command/stress/examination.hpp"
#include "tools/command/stress/queue_worker.hpp"
#include "tools/command/stress/worker.hpp"

namespace shmtree::command {
namespace {

std::unique_ptr<shm::Slowness> slow_down(const WorkerRecord& record) {
  if (record.pause.load().count() == 0) return nullptr;
  return shm::Slowness::begin(record.turn, [&record, last = UINT64_MAX]() mutable {
    const bool is_in_same_call = std::exchange(last, record.operations) == record.operations;
    return record.pause.load() * (is_in_same_call || !record.is_slow_only_in_long_calls ? 1 : 0);
  });
}

/// A call that the troubles have made fail is settled as after a death.
void work(const Ledger& ledger, std::uint64_t slot) {
  const Workload& workload = ledger.workload();
  Options options = workload.options;
  if (slot % 2 == 1) options.descent = Descent::latched;
  while (!ledger.header().finishing) {
    try {
      Index index = Index::open(ledger.places().index, options);
      const auto slowness = slow_down(ledger.workers()[slot]);
      switch (workload.kind) {
        case Workload::Kind::keys: Worker(index, ledger, slot).run(); break;
        case Workload::Kind::bank: BankWorker(index, ledger, slot).run(); break;
        case Workload::Kind::queue: QueueWorker(index, ledger, slot).run(); break;
      }
    } catch (const Error& error) {
      if (!workload.excuses(error)) throw;
    }
  }
}

void do_task(const Ledger& ledger, std::uint64_t slot) {
  const Ledger::Task task = ledger.header().task;
  if (task == Ledger::Task::work) return work(ledger, slot);
  const Places places = ledger.places();
  Options options = ledger.workload().options;
  options.timeout.reset();
  if (task == Ledger::Task::reopen) options.log = places.log;
  Index index = Index::open(places.index, options);
  if (task != Ledger::Task::reopen) examine(index, ledger);
  if (task == Ledger::Task::examine_and_empty) empty_and_examine(index, ledger);
}

}  // namespace

void run_process(const Ledger& ledger, std::uint64_t slot) {
  try {
    do_task(ledger, slot);
  } catch (const std::exception& error) {
    WorkerRecord& record = ledger.workers()[slot];
    record.failed = true;
    std::string_view(error.what()).copy(record.complaint.data(), record.complaint.size() - 1);
  }
}

}  // namespace shmtree::command
