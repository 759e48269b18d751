#include "tools/command/stress/bounds.hpp"

#include <algorithm>
#include <filesystem>

#include "libshm/utf8_path.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/stress/boundaries.hpp"

namespace shmtree::command {
namespace {

Options only_to_look(Options options) {
  options.read_only = true;
  options.timeout.reset();
  return options;
}

}  // namespace

// Files come and go meanwhile. A draft that a killed process has left is the user's to delete.
std::uint64_t directory_size(const LogStatus& log) {
  std::uint64_t total = 0;
  for (const auto& file : std::filesystem::directory_iterator(shm::utf8_path(log.directory))) {
    std::error_code gone;
    const std::uint64_t size = file.file_size(gone);
    if (!gone && !shm::utf8_text(file.path().filename()).starts_with('.')) total += size;
  }
  return total;
}

Bounds::Bounds(const Ledger& ledger)
    : ledger_(ledger),
      index_(Index::open(ledger.places().index, only_to_look(ledger.workload().options))),
      last_(log_status(index_)) {}

void Bounds::watch(std::uint64_t kills) {
  const auto now = std::chrono::steady_clock::now();
  if (!last_ || now < next_look_at_) return;
  next_look_at_ = now + std::chrono::milliseconds(10);
  const LogStatus log = log_status(index_).value();
  require_no_more_than_asked(log);
  const std::string excess = excess_of(log, kills);
  if (excess.empty() || log.last_checkpoint != last_->last_checkpoint) {
    suspicion_.reset();
  } else if (has_lasted(kills)) {
    throw Violation(excess + " beside a checkpoint of " + in_bytes(log.checkpoint_bytes) +
                    ", and the writers take no other");
  }
  last_ = log;
}

void Bounds::require_no_more_than_asked(const LogStatus& log) {
  if (ledger_.workload().kind != Workload::Kind::keys) return;
  logged_ += log.log_bytes - std::min(log.log_bytes, last_.value().log_bytes);
  const std::uint64_t allowance = ledger_.total_of(&WorkerRecord::log_allowance);
  if (logged_ <= allowance + directory_slack) return;
  throw Violation("the log has grown by " + in_bytes(logged_) +
                  ", for writes that can account for " + in_bytes(allowance));
}

// A checkpoint that has failed is put off.
std::string Bounds::excess_of(const LogStatus& log, std::uint64_t kills) {
  const Workload& workload = ledger_.workload();
  if (workload.options.manual_checkpoints || workload.options.timeout || workload.disk_may_fill) {
    return {};
  }
  const auto due_at = [&] {
    return std::max(2 * log.checkpoint_bytes, Boundaries::least_between_checkpoints) +
           2 * committed_;
  };
  if (log.log_bytes > due_at()) committed_ = statistics(index_).committed_bytes;
  if (log.log_bytes > due_at()) return "the log has " + in_bytes(log.log_bytes);

  if (kills != 0 || ledger_.header().has_sent_pieces) return {};
  const std::uint64_t size = directory_size(log);
  const std::uint64_t frames = log_status(index_).value().log_bytes;
  if (size <= log.checkpoint_bytes + std::max(frames, due_at()) + directory_slack) return {};
  return "the log's directory has " + in_bytes(size);
}

// A turn is over when every worker has ended a call, and one has written. It takes one turn for
// the calls under way, one for a write to begin a checkpoint, and one for that to end.
bool Bounds::has_lasted(std::uint64_t kills) {
  if (!suspicion_ || suspicion_->kills != kills) suspicion_ = Suspicion{kills};
  std::vector<std::uint64_t> operations;
  for (const WorkerRecord& worker : ledger_.workers()) operations.push_back(worker.operations);
  const std::uint64_t writes = ledger_.total_of(&WorkerRecord::writes);
  if (suspicion_->turns > 0 &&
      (writes == suspicion_->writes ||
       !std::ranges::equal(operations, suspicion_->operations, std::greater()))) {
    return false;
  }
  suspicion_ = Suspicion{kills, writes, operations, suspicion_->turns + 1};
  return suspicion_->turns > 4;
}

}  // namespace shmtree::command
