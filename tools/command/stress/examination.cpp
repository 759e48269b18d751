#include "tools/command/stress/examination.hpp"

#include <shmtree/admin.hpp>

#include "libshm/clock.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/stress/auditor.hpp"
#include "tools/command/stress/bank.hpp"
#include "tools/command/stress/bounds.hpp"
#include "tools/command/stress/journal.hpp"
#include "tools/command/stress/queue.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

using Kind = Workload::Kind;

void audit(const Index& index, const Ledger& ledger) {
  switch (ledger.workload().kind) {
    case Kind::keys: Auditor(ledger, 0, ledger.workload().keys()).scan(index); break;
    case Kind::bank: Bank(ledger).audit(index, Bank(ledger).receipts()); break;
    case Kind::queue: Queue(ledger).audit(index); break;
  }
}

/// A strict check also proves that no page has leaked.
void require_sound(const Index& index) {
  const CheckReport report = check(index);
  for (const Damage& damage : report.damage) {
    throw Violation("the check found " + counted(report.damage.size(), "fault") + "; page " +
                    std::to_string(damage.page) + ": " + damage.invariant);
  }
  if (!report.strict) throw Violation("the check could not be strict");
}

void require_size_and_settings(const Index& index, const Workload& workload) {
  const Statistics found = statistics(index);
  const Options& wanted = workload.options;
  if (found.committed_bytes > found.max_bytes) {
    throw Violation("the index has " + with_commas(found.committed_bytes) +
                    " bytes, and a maximum size of " + with_commas(found.max_bytes));
  }
  const std::optional<LogStatus> log = log_status(index);
  if (found.max_bytes != wanted.max_size || found.node_size != 1U << wanted.node_bits ||
      evicts(index) != wanted.evict || (log && log->durability != wanted.durability)) {
    throw Violation("the index has not kept its settings");
  }
}

/// Keys go on expiring meanwhile, so one may be in the first and not in the second.
void require_within(const Index& part, const Index& whole, const char* fault) {
  Scan entries = part.scan();
  for (const auto& [key, value] : entries) {
    Scan other = whole.scan({.from = key}, {.limit = 1});
    const Scan::Iterator found = other.begin();
    const std::optional<Expiry> expiry = entries.expiry();
    if (found != Scan::end() && found->key == key && found->value == value &&
        other.expiry() == expiry)
      continue;
    if (expiry && expiry->time_since_epoch().count() <= shm::wall_time_ms()) continue;
    throw Violation("the log and the index disagree: key " + formats::cited(key) + fault);
  }
}

void require_same_in_log(Index& index, const LogStatus& log, const std::string& name) {
  if (!log.failure.empty()) index.checkpoint();
  index.sync();
  const LogSalvageReport report = salvage_log(log.directory, name, {.node_bits = 0});
  const Index replayed = Index::open(name);
  shmtree::remove(name);
  if (!report.damage.empty()) throw Violation(report.damage);
  require_within(index, replayed, " is missing or different in the log");
  require_within(replayed, index, " is only in the log");
}

}  // namespace

void examine(Index& index, const Ledger& ledger) {
  const Workload& workload = ledger.workload();
  for (std::uint64_t writer = 0; writer < workload.writers; ++writer) {
    Journal journal(ledger, writer);
    ledger.header().is_rebuilt ? journal.settle_after_restart(index) : journal.settle(index);
  }
  audit(index, ledger);  // First as the dead have left it, which is how any program finds it.
  if (recover(index) != 0) audit(index, ledger);
  require_sound(index);
  require_size_and_settings(index, workload);
  if (ledger.header().saw_eviction.exchange(false) && statistics(index).evictions == 0 &&
      !workload.restarts) {
    throw Violation("a key was missing before its time, although none has been evicted");
  }
  // These have no journal, so a restart must lose nothing.
  if (workload.kind != Kind::keys && workload.restarts) index.sync();
}

void empty_and_examine(Index& index, const Ledger& ledger) {
  const std::optional<LogStatus> log = log_status(index);
  if (log) require_same_in_log(index, *log, ledger.name() + ".replay");
  index.erase_range({});
  require_sound(index);
  if (const Statistics empty = statistics(index); empty.keys != 0 || empty.nodes_used != 2) {
    throw Violation("erasing every key left " + counted(empty.keys, "key") + " in " +
                    counted(empty.nodes_used, "node") + ", not 0 in 2");
  }
  if (!log) return;
  index.checkpoint();
  if (const std::uint64_t size = directory_size(*log); size > directory_slack) {
    throw Violation("the log's directory has " + in_bytes(size) + " after a checkpoint of no keys");
  }
}

}  // namespace shmtree::command
