#include "tools/command/stress/worker.hpp"

#include <algorithm>

#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

/// A writer works through its keys in runs of neighbours, enough to fill or empty several leaves.
constexpr std::uint64_t run_length = 24;
/// A prime above any number of runs, so stepping by it visits them all.
constexpr std::uint64_t scattering_stride = 2654435761;

}  // namespace

Worker::Worker(Index& index, const Ledger& ledger, std::uint64_t slot)
    : index_(index),
      ledger_(ledger),
      workload_(ledger.workload()),
      slot_(slot),
      record_(ledger.workers()[slot]),
      runs_per_phase_((workload_.keys_per_writer + run_length - 1) / run_length),
      auditor_(index, ledger),
      random_(scramble(scramble(workload_.seed, slot), record_.lives++)) {}

void Worker::run() {
  const bool writer = slot_ < workload_.writers;
  if (writer) settle();
  while (!ledger_.header().finishing) {
    if (writer && random_below(16) != 0) {
      write_next_run();
    } else {
      scan();
    }
  }
}

// Whichever way the last life's write went, the index must hold to it from now on.
void Worker::settle() {
  const std::uint64_t number = record_.current_key;
  if (number % workload_.writers != slot_) return;
  KeyRecord& key = ledger_.key(number);
  const KeyState attempted = key.attempted;
  const std::optional<std::string> value = auditor_.get(number);
  const bool happened = attempted.present != 0
                            ? value == workload_.value(number, attempted.generation)
                            : !value.has_value();
  if (happened) {
    key.acknowledged = attempted;
  } else {
    key.attempted = key.acknowledged.load();
  }
}

void Worker::scan() {
  const bool whole = slot_ >= workload_.writers && random_below(16) == 0;
  const std::uint64_t first = whole ? 0 : random_below(workload_.keys());
  const std::uint64_t end =
      std::min(workload_.keys(), first + 1 + (whole ? 1U << 16U : random_below(256)));
  auditor_.scan(first, end, random_below(2) == 0);
  ++record_.operations;
  for (int read = 0; read < 8; ++read, ++record_.operations) {
    auditor_.get(random_below(workload_.keys()));
  }
}

void Worker::write_next_run() {
  const std::uint64_t phase = ledger_.header().phase;
  const bool filling = phase % 2 == 0;
  const std::uint64_t step = record_.runs_done - phase * runs_per_phase_;
  if (step >= runs_per_phase_) {
    // While the others catch up, undo a run and do it again, so that the tree keeps changing shape.
    const std::uint64_t run = random_below(runs_per_phase_);
    write_run(run, !filling);
    write_run(run, filling);
    return advance_phase(phase);
  }
  const std::uint64_t order = scramble(workload_.seed, phase) % 3;
  const std::uint64_t stride = order == 0   ? 1
                               : order == 1 ? runs_per_phase_ - 1
                                            : scattering_stride;
  write_run(step * stride % runs_per_phase_, filling);
  ++record_.runs_done;
}

void Worker::advance_phase(std::uint64_t phase) {
  for (const WorkerRecord& writer : ledger_.workers().first(workload_.writers)) {
    if (writer.runs_done < (phase + 1) * runs_per_phase_) return;
  }
  ledger_.header().phase.compare_exchange_strong(phase, phase + 1);
}

void Worker::write_run(std::uint64_t run, bool present) {
  const std::uint64_t end = std::min((run + 1) * run_length, workload_.keys_per_writer);
  for (std::uint64_t place = run * run_length; place < end; ++place) {
    const std::uint64_t number = workload_.number_of(slot_, place);
    if (random_below(8) == 0) write(number, true);  // So that values are replaced, too.
    write(number, present);
    if (random_below(4) == 0) {
      auditor_.get(std::min(number + random_below(16), workload_.keys() - 1));
      ++record_.operations;
    }
  }
}

void Worker::write(std::uint64_t number, bool present) {
  KeyRecord& record = ledger_.key(number);
  const KeyState before = record.acknowledged;
  const KeyState after = {.generation = before.generation + 1U, .present = present ? 1U : 0U};
  const std::string key = workload_.key(number);
  std::optional<std::string> old;
  if (before.present != 0) old = workload_.value(number, before.generation);

  record_.current_key = number;
  record.attempted = after;
  try {
    if (!(present ? put(key, old, workload_.value(number, after.generation)) : erase(key, old))) {
      throw Violation("a write to " + formats::cited(key) + " did not find it as write " +
                      std::to_string(before.generation) + " was acknowledged to have left it");
    }
    record.acknowledged = after;
    ++record_.writes;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::full) throw;
    record.attempted = before;  // A refused write must have changed nothing.
    if (!present) throw Violation(std::string("an erase was refused: ") + error.what());
  }
  ++record_.operations;
}

// Each returns whether the index's answer agrees with `old`.

bool Worker::put(const std::string& key, const std::optional<std::string>& old,
                 const std::string& value) {
  switch (random_below(8)) {
    case 0: return index_.exchange(key, value) == old;
    case 1: return old ? index_.replace(key, value) : index_.put_if_absent(key, value);
    case 2: return old ? index_.compare_and_swap(key, *old, value) : index_.put(key, value);
    default: return index_.put(key, value) != old.has_value();
  }
}

bool Worker::erase(const std::string& key, const std::optional<std::string>& old) {
  switch (random_below(8)) {
    case 0: return index_.erase_if_equal(key, old.value_or("")) == old.has_value();
    case 1: return index_.erase_range({.prefix = key}) == (old ? 1 : 0);
    case 2: {
      const std::optional<Entry> popped = index_.pop_first(key);
      return old ? popped == Entry{key, *old} : !popped;
    }
    default: return index_.erase(key) == old.has_value();
  }
}

}  // namespace shmtree::command
