// One writer's latest writes, in order. After a death or a restart the index must hold what some
// first part of them has left: no gap, no half transaction, and all that was promised.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <span>

#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

/// Its process may be killed at any instruction.
class Journal {
 public:
  Journal(const Ledger& ledger, std::uint64_t writer)
      : ledger_(ledger), record_(ledger.workers()[writer]), entries_(ledger.journal(writer)) {}

  [[nodiscard]] std::uint64_t end() const { return record_.attempted; }
  [[nodiscard]] bool is_in_doubt() const { return record_.acknowledged != end(); }
  /// Empty if there is none.
  [[nodiscard]] std::string describe_doubt() const;
  /// Whether a call could overwrite entries that a restart may still undo.
  [[nodiscard]] bool is_full() const;

  /// Before the call. One call writes a key at most once. The entry lasts until the next call.
  JournalEntry& attempt(std::uint64_t number, const KeyVersion& after, bool is_atomic);
  /// For a write that must have changed nothing.
  void retract_last();
  void retract_all();
  void acknowledge();
  /// A restart must keep everything before this position.
  void promise(std::uint64_t position);

  /// Asks the index how many of the writes in doubt have happened, and holds it to that from now
  /// on. Throws Violation if no number fits.
  void settle(const Index& index) { settle_from(record_.acknowledged, index); }
  void settle_after_restart(const Index& index);

 private:
  [[nodiscard]] JournalEntry& at(std::uint64_t position) const {
    return entries_[position % entries_.size()];
  }
  void publish(std::uint64_t number, const KeyVersion& version);
  void settle_from(std::uint64_t floor, const Index& index);

  const Ledger& ledger_;
  WorkerRecord& record_;
  std::span<JournalEntry> entries_;
};

}  // namespace shmtree::command
