#include "tools/command/stress/auditor.hpp"

#include "libshm/clock.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {

void verify(const Ledger& ledger, const KeyHistory& history, const Sighting& seen, Period period) {
  const Workload& workload = ledger.workload();
  if (const std::string fault = history.fault_in(workload, seen, period); !fault.empty()) {
    throw Violation("key " + formats::cited(workload.key(history.number)) + " " + fault +
                    ", although " + describe(history.first.state) + " was acknowledged and " +
                    describe(history.last) + " is the last attempted");
  }
  const bool is_evicted = !seen.present && history.stood_still() && history.last.present != 0 &&
                          period.ended_at < history.first.earliest;
  if (is_evicted && !ledger.header().saw_eviction) ledger.header().saw_eviction = true;
}

Auditor::Auditor(const Ledger& ledger, std::uint64_t first, std::uint64_t end)
    : ledger_(ledger), first_(first) {
  const Workload& workload = ledger.workload();
  if (first != 0) from_ = workload.key(first);
  if (end < workload.keys()) to_ = workload.key(end);
  for (std::uint64_t number = first; number < std::min(end, workload.keys()); ++number) {
    before_.push_back(ledger.key(number).acknowledged);
  }
  period_.began_at = shm::wall_time_ms();
}

void Auditor::freeze() {
  std::vector<KeyHistory> histories(before_.size());
  for (std::uint64_t step = 0; step < before_.size(); ++step) {
    histories[step] = history_of(first_ + step);
  }
  frozen_ = std::move(histories);
  period_.ended_at = shm::wall_time_ms();
}

Range Auditor::range() const { return {.from = from_, .to = to_}; }

bool Auditor::stood_still() const {
  for (std::uint64_t step = 0; step < before_.size(); ++step) {
    if (!history_of(first_ + step).stood_still()) return false;
  }
  return !ledger_.workload().keys_may_vanish();
}

KeyHistory Auditor::history_of(std::uint64_t number) const {
  if (!frozen_.empty()) return frozen_[number - first_];
  const KeyRecord& record = ledger_.key(number);
  return {number,
          {before_[number - first_], record.earliest_expiry, record.latest_expiry},
          record.attempted};
}

void Auditor::verify(std::uint64_t number, const Sighting& seen) const {
  if (!seen.present && before_[number - first_].present == 0) return;
  command::verify(ledger_, history_of(number), seen,
                  frozen_.empty() ? Period{period_.began_at, shm::wall_time_ms()} : period_);
}

std::uint64_t Auditor::number_at(std::uint64_t step, bool reverse) const {
  return first_ + (reverse ? before_.size() - 1 - step : step);
}

std::uint64_t Auditor::step_of(std::string_view key, bool reverse) const {
  const std::optional<std::uint64_t> number = ledger_.workload().number_in(key);
  if (!number) throw Violation("a scan found a key that nobody wrote, " + formats::cited(key));
  return reverse ? number_at(0, reverse) - *number : *number - first_;
}

void Auditor::verify_missing(std::uint64_t from_step, std::uint64_t to_step, bool reverse) const {
  for (std::uint64_t step = from_step; step < to_step; ++step) verify(number_at(step, reverse), {});
}

std::uint64_t Auditor::scan(const Index& index, const ScanOptions& options) const {
  std::uint64_t step = 0;
  std::uint64_t count = 0;
  Scan entries = index.scan(range(), options);
  for (const EntryView& entry : entries) {
    const std::uint64_t reached = step_of(entry.key, options.reverse);
    if (reached < step || reached >= before_.size() || ++count > options.limit) {
      throw Violation("a scan gave " + formats::cited(entry.key) + " out of order or out of range");
    }
    verify_missing(step, reached, options.reverse);
    Sighting seen = Sighting::of(entries);
    if (options.keys_only) seen.value.reset();
    verify(number_at(reached, options.reverse), seen);
    step = reached + 1;
  }
  if (count < options.limit) verify_missing(step, before_.size(), options.reverse);
  return count;
}

void Auditor::verify_nearest(const std::optional<Entry>& entry, bool reverse) const {
  const std::uint64_t reached = entry ? step_of(entry->key, reverse) : before_.size();
  if (entry && reached > Workload::most_keys) {
    throw Violation("the nearest key, " + formats::cited(entry->key) + ", is on the wrong side");
  }
  verify_missing(0, std::min<std::uint64_t>(reached, before_.size()), reverse);
  if (entry && reached < before_.size()) verify(number_at(reached, reverse), {true, entry->value});
}

}  // namespace shmtree::command
