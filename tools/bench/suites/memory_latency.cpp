// The limit on any index: how long one random read takes, in shared memory like the peers' own.
#include <numeric>
#include <random>

#include "harness/processes.hpp"
#include "suites/suites.hpp"

namespace bench {
namespace {

struct alignas(64) Line {
  const Line* next;
};

/// Each read gives the address of the next, so that none can overlap.
double chase(std::size_t lines, const Settings& settings) {
  const Shared<Line> memory(lines);
  std::vector<Line*> order(lines);
  std::iota(order.begin(), order.end(), memory.items().data());
  std::shuffle(order.begin(), order.end(), std::mt19937_64(4));
  for (std::size_t i = 0; i < lines; ++i) order[i]->next = order[(i + 1) % lines];

  const Line* volatile position = order.front();
  std::vector<double> times;
  for (unsigned repeat = 0; repeat < settings.repeats; ++repeat) {
    const Nanoseconds start = now();
    const Line* line = position;
    for (unsigned read = 0; read < settings.count; ++read) line = line->next;
    position = line;
    times.push_back(static_cast<double>(now() - start) / settings.count);
  }
  return median(times);
}

}  // namespace

void measure_memory_latency(const Settings& settings, Scratch& /*scratch*/, Results& results) {
  // About the size of an index of random keys, in the main suite and at scale.
  for (const std::size_t keys : {settings.count, settings.large_count()}) {
    const std::size_t lines = keys / 2;
    results.memory.push_back({lines * sizeof(Line), chase(lines, settings)});
  }
}

}  // namespace bench
