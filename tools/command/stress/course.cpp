#include "tools/command/stress/course.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace shmtree::command {
namespace {

using Order = Workload::Order;
using Tide = Workload::Tide;

/// Enough neighbours to fill or empty several leaves.
constexpr std::uint64_t run_length = 24;
/// A prime above any number of keys, so stepping by it visits them all.
constexpr std::uint64_t scattering_stride = 2654435761;

}  // namespace

Effect Course::next_effect() {
  if (workload_.tide == Tide::waves) return next_in_wave();
  if (workload_.tide == Tide::steady) {
    return dice_.one_in(workload_.erase_odds) ? Effect::erase : Effect::put;
  }
  // Each end moves only when its key has really come or gone, or the queue would have gaps and
  // leave a trail.
  const auto is_there = [this](std::uint64_t cursor) {
    return ledger_.key(workload_.number_of(writer_, place_at(cursor))).version().state.present != 0;
  };
  std::atomic<std::uint64_t>& head = record_.put_cursor;
  std::atomic<std::uint64_t>& tail = record_.erase_cursor;
  while (head <= tail + workload_.backlog && is_there(head)) ++head;
  while (tail < head && !is_there(tail)) ++tail;
  const std::uint64_t backlog = std::exchange(was_refused_, false) ? 0 : workload_.backlog;
  return head > tail + backlog ? Effect::erase : Effect::put;
}

// Waiting for the others makes the whole tree rise and fall.
Effect Course::next_in_wave() {
  std::uint64_t phase = ledger_.header().phase;
  const auto is_done = [&](const WorkerRecord& writer) {
    return (phase % 2 == 0 ? writer.put_cursor : writer.erase_cursor) >=
           (phase / 2 + 1) * workload_.keys_per_writer;
  };
  if (!is_done(record_)) return phase % 2 == 0 ? Effect::put : Effect::erase;
  if (std::ranges::all_of(ledger_.workers().first(workload_.writers), is_done)) {
    ledger_.header().phase.compare_exchange_strong(phase, phase + 1);
  }
  return Effect::none;
}

std::vector<std::uint64_t> Course::take(Effect effect, std::uint64_t count) {
  std::atomic<std::uint64_t>& cursor =
      effect == Effect::put ? record_.put_cursor : record_.erase_cursor;
  const std::uint64_t first = cursor;
  count = std::min(count, workload_.keys_per_writer - first % workload_.keys_per_writer);
  if (workload_.tide != Tide::moving) {
    if (!dice_.one_in(8)) cursor = first + count;  // Otherwise the same keys are written again.
  } else if (effect == Effect::erase) {
    count = std::min(count, record_.put_cursor - first);
  }

  std::vector<std::uint64_t> numbers;
  std::set<std::uint64_t> taken;
  for (std::uint64_t step = 0; step < count; ++step) {
    const std::uint64_t number = workload_.number_of(writer_, place_at(first + step));
    if (count == 1 || taken.insert(number).second) numbers.push_back(number);
  }
  record_.last_key = numbers.back();
  return numbers;
}

std::uint64_t Course::place_at(std::uint64_t cursor) const {
  const std::uint64_t places = workload_.keys_per_writer;
  const std::uint64_t step = cursor % places;
  const std::uint64_t runs = places / run_length;
  const std::uint64_t noise = scramble(workload_.seed, cursor);
  const auto of_this_pass = static_cast<Order>(scramble(workload_.seed, cursor / places) % 3);
  switch (workload_.order == Order::varied ? of_this_pass : workload_.order) {
    case Order::descending: return places - 1 - step;
    case Order::scattered:
      if (step / run_length == runs) return step;
      return step / run_length * scattering_stride % runs * run_length + step % run_length;
    case Order::random: return noise % places;
    case Order::hot: return (noise % 8 == 0 ? noise / 8 : workload_.seed) % places;
    default: return step;
  }
}

}  // namespace shmtree::command
