// Holds reads to the ledger. Each check throws Violation at a wrong answer.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

void verify(const Ledger& ledger, const KeyHistory& history, const Sighting& seen, Period period);

/// For the keys from `first` up to `end`. Make it before the call that reads them.
class Auditor {
 public:
  Auditor(const Ledger& ledger, std::uint64_t first, std::uint64_t end);
  Auditor(const Ledger& ledger, std::uint64_t number) : Auditor(ledger, number, number + 1) {}

  /// What is read from now on must be of an instant before this one, as through a view.
  void freeze();

  /// The two ends of the index are left open, so that a stray key cannot hide beyond them.
  [[nodiscard]] Range range() const;
  /// Whether no key can have changed, and so a count must be exact.
  [[nodiscard]] bool stood_still() const;

  void verify(std::uint64_t number, const Sighting& seen) const;
  /// Each key that is there, in order, and each one that is not. Returns how many are.
  std::uint64_t scan(const Index& index,  // NOLINT(*-use-nodiscard)
                     const ScanOptions& options = {}) const;
  /// For what ceiling() has found from the first key, or floor() from the last.
  void verify_nearest(const std::optional<Entry>& entry, bool reverse) const;

 private:
  [[nodiscard]] KeyHistory history_of(std::uint64_t number) const;
  [[nodiscard]] std::uint64_t number_at(std::uint64_t step, bool reverse) const;
  /// Its distance from the end at which a pass begins. Very large if it lies before that.
  [[nodiscard]] std::uint64_t step_of(std::string_view key, bool reverse) const;
  void verify_missing(std::uint64_t from_step, std::uint64_t to_step, bool reverse) const;

  const Ledger& ledger_;
  std::uint64_t first_;
  std::string from_;
  std::optional<std::string> to_;
  std::vector<KeyState> before_;
  std::vector<KeyHistory> frozen_;
  Period period_ = {};
};

}  // namespace shmtree::command
