#include "tools/command/stress/journal.hpp"

#include <map>

#include "libshm/clock.hpp"
#include "tools/command/quantities.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

/// What the index has for a key, and the version that is being tried against it.
class Finding {
 public:
  Finding(const Index& index, const Workload& workload, std::uint64_t number)
      : workload_(workload), number_(number), period_{shm::wall_time_ms(), 0} {
    const std::string key = workload.key(number);
    Scan scan = index.scan({.prefix = key});
    if (scan.begin() != Scan::end()) {
      value_ = scan.begin()->value;
      deadline_ = Sighting::of(scan).deadline;
    }
    period_.ended_at = shm::wall_time_ms();
  }

  /// Returns what is wrong with it, or nothing.
  std::string try_version(const KeyVersion& version) {
    version_ = version;
    const KeyHistory history = {number_, version, version.state};
    return history.fault_in(workload_, {value_.has_value(), value_, deadline_}, period_);
  }

  /// A key that is missing may never have been written, so it need not have been evicted.
  [[nodiscard]] KeyVersion as_found() const {
    return {version_.state, deadline_.value_or(0), deadline_.value_or(version_.latest)};
  }

 private:
  const Workload& workload_;
  std::uint64_t number_;
  Period period_;
  std::optional<std::string> value_;
  std::optional<std::int64_t> deadline_;
  KeyVersion version_;
};

}  // namespace

std::string Journal::describe_doubt() const {
  const std::uint64_t first = record_.acknowledged;
  const std::uint64_t last = end();
  if (last <= first) return {};
  return describe(at(last - 1).after.state) +
         (last - first > 1 ? ", the last of " + counted(last - first, "write") : "");
}

bool Journal::is_full() const {
  const Workload& workload = ledger_.workload();
  return workload.restarts && workload.has_log &&
         end() - record_.durable + workload.largest_batch > entries_.size();
}

JournalEntry& Journal::attempt(std::uint64_t number, const KeyVersion& after, bool is_atomic) {
  JournalEntry& entry = at(end());
  entry = {number, ledger_.key(number).version(), after, is_atomic && is_in_doubt()};
  ++record_.attempted;
  ledger_.key(number).attempted = after.state;
  return entry;
}

void Journal::retract_last() {
  const JournalEntry& entry = at(end() - 1);
  ledger_.key(entry.number).attempted = entry.before.state;
  --record_.attempted;
}

void Journal::retract_all() {
  while (is_in_doubt()) retract_last();
}

void Journal::acknowledge() {
  for (std::uint64_t position = record_.acknowledged; position < end(); ++position) {
    publish(at(position).number, at(position).after);
  }
  record_.acknowledged = end();
}

void Journal::promise(std::uint64_t position) {
  std::uint64_t known = record_.durable;
  while (known < position && !record_.durable.compare_exchange_weak(known, position)) {
  }
}

void Journal::publish(std::uint64_t number, const KeyVersion& version) {
  KeyRecord& key = ledger_.key(number);
  key.attempted = version.state;
  key.earliest_expiry = version.earliest;
  key.latest_expiry = version.latest;
  key.acknowledged = version.state;
}

void Journal::settle_after_restart(const Index& index) {
  settle_from(record_.durable, index);
  promise(end());
}

// Where keys vanish, several numbers may fit. Only the greatest is safe, since a reader may have
// seen those writes.
void Journal::settle_from(std::uint64_t floor, const Index& index) {
  const Workload& workload = ledger_.workload();
  std::map<std::uint64_t, Finding> findings;
  std::map<std::uint64_t, std::string> faults;
  const auto try_version = [&](std::uint64_t number, const KeyVersion& version) {
    const std::string fault = findings.at(number).try_version(version);
    faults.erase(number);
    if (!fault.empty()) faults[number] = fault + " after " + describe(version.state);
  };
  for (std::uint64_t position = end(); position-- > floor;) {
    const JournalEntry& entry = at(position);
    if (findings.try_emplace(entry.number, index, workload, entry.number).second) {
      try_version(entry.number, entry.after);
    }
  }

  std::uint64_t cut = end();
  std::size_t fewest_faults = SIZE_MAX;
  std::string closest;
  for (bool is_whole = true; !faults.empty() || !is_whole; is_whole = !at(cut).is_tied) {
    if (is_whole && faults.size() < fewest_faults) {
      fewest_faults = faults.size();
      closest = "with " + with_commas(cut - floor) + " of them, key " +
                formats::cited(workload.key(faults.begin()->first)) + " " + faults.begin()->second;
    }
    if (cut == floor) {
      throw Violation("the index is not as any first part of " + counted(end() - floor, "write") +
                      " in doubt would leave it; " + closest);
    }
    --cut;
    try_version(at(cut).number, at(cut).before);
  }

  for (const auto& [number, finding] : findings) publish(number, finding.as_found());
  record_.attempted = cut;
  record_.acknowledged = cut;
}

}  // namespace shmtree::command
