#include "tools/command/stress/trial.hpp"

#include <filesystem>
#include <optional>

#include "libshm/utf8_path.hpp"
#include "tools/command/stress/bank_examiner.hpp"
#include "tools/command/stress/bounds.hpp"
#include "tools/command/stress/journal.hpp"

namespace shmtree::command {
namespace {

using Task = Ledger::Task;

/// A copy of a file that is open for writing is unclean, as it is after a restart.
void replace_with_copy(const std::string& name) {
  const std::filesystem::path copy = shm::utf8_path(name + ".copy");
  std::filesystem::copy_file(shm::utf8_path(name), copy);
  std::filesystem::rename(copy, shm::utf8_path(name));
}

std::string writes_in_flight(const Ledger& ledger) {
  std::string text;
  for (std::uint64_t writer = 0; writer < ledger.workload().writers; ++writer) {
    const std::string writes = Journal(ledger, writer).describe_doubt();
    if (!writes.empty()) text += "; worker " + std::to_string(writer) + " is in " + writes;
  }
  return text;
}

}  // namespace

Trial::Trial(const Workload& workload, const Places& places, const Faults& faults,
             const Launch& launch, shm::SmallDisk* disk)
    : ledger_(workload, places),
      supervisor_(ledger_, faults, launch),
      disk_(disk),
      dice_(scramble(workload.seed, 2)) {
  if (workload.kind == Workload::Kind::bank) {
    Bank(ledger_).open(Index::open(places.index, workload.options));
  }
  free_disk();
}

void Trial::work(const std::function<bool(const Index&)>& is_enough, bool crashes) {
  Bounds bounds(ledger_);
  std::optional<BankExaminer> examiner;
  if (ledger_.workload().kind == Workload::Kind::bank) examiner.emplace(ledger_);
  const std::uint64_t earlier_recoveries = activity(bounds.index()).counters.recoveries;
  const auto meanwhile = [&] {
    bounds.watch(supervisor_.kills());
    if (examiner) examiner->visit();
    if (disk_ != nullptr) vary_disk();
  };
  try {
    supervisor_.work([&] { return is_enough(bounds.index()); }, meanwhile, crashes);
  } catch (const Violation& violation) {
    throw Violation(violation.what() + writes_in_flight(ledger_));
  }
  free_disk();
  recoveries_ += activity(bounds.index()).counters.recoveries - earlier_recoveries;
  if (examiner) supervisor_audits_ += examiner->audits();
}

void Trial::vary_disk() {
  const auto now = std::chrono::steady_clock::now();
  if (is_disk_tight_ && supervisor_.is_calm()) free_disk();
  if (supervisor_.is_calm() || now < next_disk_change_at_) return;
  next_disk_change_at_ = now + std::chrono::milliseconds(dice_.spread(4, 255));
  if (is_disk_tight_) return free_disk();
  disk_->leave_free(dice_.spread(0, 4095) << 10U);
  is_disk_tight_ = true;
}

void Trial::free_disk() {
  constexpr std::uint64_t ample = std::uint64_t{8} << 30U;
  if (disk_ != nullptr) disk_->leave_free(ample);
  is_disk_tight_ = false;
}

void Trial::examine() { supervisor_.have_done(Task::examine, 1); }

// Without a log nothing is promised, so it is only the processes that start again.
void Trial::restart() {
  const std::string name = ledger_.places().index;
  const bool is_file = name.find('/') != std::string::npos;
  if (ledger_.workload().has_log) {
    if (is_file && dice_.one_in(2)) {
      replace_with_copy(name);
    } else {
      shmtree::remove(name);
    }
    ledger_.header().is_rebuilt = true;
  }
  if (disk_ != nullptr && !is_file && dice_.one_in(2)) disk_->leave_free(0);
  supervisor_.have_done(Task::reopen, 1 + dice_.below(ledger_.workers().size()));
  examine();
  ledger_.header().is_rebuilt = false;
  free_disk();
  ++restarts_;
}

void Trial::finish() { supervisor_.have_done(Task::examine_and_empty, 1); }

std::vector<Figure> Trial::figures() const {
  const auto total = [this](auto count) { return ledger_.total_of(count); };
  return {{"kills", supervisor_.kills()},
          {"kills_in_mid_write", recoveries_},
          {"stops", supervisor_.stops()},
          {"restarts", restarts_},
          {"fill_and_empty_cycles", ledger_.header().phase / 2},
          {"checked_operations", total(&WorkerRecord::operations)},
          {"acknowledged_writes", total(&WorkerRecord::writes)},
          {"refused_writes", total(&WorkerRecord::refusals)},
          {"disk_failures", total(&WorkerRecord::disk_failures)},
          {"view_audits", total(&WorkerRecord::view_audits)},
          {"supervisor_view_audits", supervisor_audits_},
          {"transaction_audits", total(&WorkerRecord::transaction_audits)},
          {"branch_audits", total(&WorkerRecord::branch_audits)},
          {"notes", total(&WorkerRecord::notes)},
          {"lapsed_leases", total(&WorkerRecord::lapsed_leases)}};
}

}  // namespace shmtree::command
