#include "tools/command/stress/auditor.hpp"

#include "tools/formats/escape.hpp"

namespace shmtree::command {

std::optional<std::string> Auditor::get(std::uint64_t number) const {
  const KeyState before = ledger_.key(number).acknowledged;
  std::optional<std::string> value = index_.get(ledger_.workload().key(number));
  ledger_.verify(number, before, value);
  return value;
}

void Auditor::scan(std::uint64_t first, std::uint64_t end, bool reverse) {
  const Workload& workload = ledger_.workload();
  const std::uint64_t count = end - first;
  const auto number_at = [&](std::uint64_t step) {
    return reverse ? end - 1 - step : first + step;
  };
  before_.clear();
  for (std::uint64_t step = 0; step < count; ++step) {
    before_.push_back(ledger_.key(number_at(step)).acknowledged);
  }

  // The two ends of the index are left open, so that a stray key cannot hide beyond them.
  const std::string from = first == 0 ? "" : workload.key(first);
  const std::string to = workload.key(end);
  Range range{.from = from};
  if (end < workload.keys()) range.to = to;

  std::uint64_t step = 0;
  for (const auto [key, value] : index_.scan(range, {.reverse = reverse})) {
    const std::optional<std::uint64_t> number = workload.number_in(key);
    if (!number) throw Violation("a scan found a key that nobody wrote, " + formats::cited(key));
    const std::uint64_t reached = reverse ? end - 1 - *number : *number - first;
    if (reached < step || reached >= count) {
      throw Violation("a scan gave " + formats::cited(key) + " out of order or out of range");
    }
    for (; step < reached; ++step) ledger_.verify(number_at(step), before_[step], std::nullopt);
    ledger_.verify(*number, before_[step++], value);
  }
  for (; step < count; ++step) ledger_.verify(number_at(step), before_[step], std::nullopt);
}

}  // namespace shmtree::command
