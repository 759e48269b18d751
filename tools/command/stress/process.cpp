#include "tools/command/stress/process.hpp"

#include <thread>
#include <utility>

#include "libshm/trouble.hpp"
#include "tools/command/stress/bank_worker.hpp"
#include "tools/command/stress/examination.hpp"
#include "tools/command/stress/queue_worker.hpp"
#include "tools/command/stress/worker.hpp"

namespace shmtree::command {
namespace {

// A pause is measured in the writers' calls, so that they overtake by as much on a busy host. But
// this process may be in their way.
void give_way(const Ledger& ledger, const WorkerRecord& own) {
  using namespace std::chrono_literals;
  const auto end = std::chrono::steady_clock::now() + 20ms;
  for (const WorkerRecord& writer : ledger.workers().first(ledger.workload().writers)) {
    const std::uint64_t goal = writer.operations + own.pause;
    do {
      std::this_thread::sleep_for(100us);
    } while (&writer != &own && writer.operations < goal && std::chrono::steady_clock::now() < end);
  }
}

std::unique_ptr<shm::Slowness> slow_down(const Ledger& ledger, const WorkerRecord& own) {
  if (own.pause == 0) return nullptr;
  return shm::Slowness::begin(own.turn, [&, last = UINT64_MAX]() mutable {
    const bool is_in_same_call = std::exchange(last, own.operations) == own.operations;
    if (own.pause == 0 || (own.is_slow_only_in_long_calls && !is_in_same_call)) return false;
    give_way(ledger, own);
    return true;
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
      const auto slowness = slow_down(ledger, ledger.workers()[slot]);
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
