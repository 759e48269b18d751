// A writer's way through its keys: which come next, and whether to put or to erase them.
#pragma once

#include <cstdint>
#include <vector>

#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

enum class Effect : std::uint8_t { put, erase, none };

class Course {
 public:
  Course(const Ledger& ledger, std::uint64_t writer, Dice& dice)
      : ledger_(ledger),
        workload_(ledger.workload()),
        writer_(writer),
        record_(ledger.workers()[writer]),
        dice_(dice) {}

  /// None while the other writers catch up.
  [[nodiscard]] Effect next_effect();
  /// The numbers of up to `count` different keys, and at least one.
  [[nodiscard]] std::vector<std::uint64_t> take(Effect effect, std::uint64_t count);
  void note_refusal() { was_refused_ = true; }

 private:
  [[nodiscard]] Effect next_in_wave();
  [[nodiscard]] std::uint64_t place_at(std::uint64_t cursor) const;

  const Ledger& ledger_;
  const Workload& workload_;
  std::uint64_t writer_;
  WorkerRecord& record_;
  Dice& dice_;
  bool was_refused_ = false;
};

}  // namespace shmtree::command
