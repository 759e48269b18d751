// The project's targets for the Figures.
#include <algorithm>
#include <array>

#include "peers/library.hpp"
#include "report/report.hpp"

namespace bench {
namespace {

enum class Side : std::uint8_t { at_least, at_most };

/// It holds for each Figure that it matches. An empty name or a 0 matches any.
struct Target {
  std::string_view suite;
  std::string_view workload;
  std::size_t value_size;
  unsigned processes;
  /// The bound is on the ratio of the medians. With no baseline it is on the worst run.
  std::string_view baseline;
  double bound;
  Side side = Side::at_least;
  std::string_view peer = "shmtree";
};

constexpr auto targets = std::to_array<Target>({
    {"records", "insert", 8, 1, old_release, 1.25},
    {"records", "get", 8, 1, old_release, 1.6},
    {"records", "update", 8, 1, old_release, 1.4},
    {"records", "get-many", 8, 1, old_release, 1.6},
    {"records", "insert", 100, 2, old_release, 1.2},
    {"records", "get", 100, 2, old_release, 1.5},
    {"records", "update", 100, 2, old_release, 1.3},
    {"records", "get-many", 100, 2, old_release, 1.5},
    {"records", "insert", 1500, 2, old_release, 1},
    {"records", "get", 1500, 2, old_release, 1.5},
    {"records", "update", 1500, 2, old_release, 1},
    {"records", "get", 0, 0, "hash", 0.5},
    {"many-records", "insert", 8, 1, old_release, 1.25},
    {"many-records", "get", 8, 1, old_release, 1.6},
    {"many-records", "update", 8, 1, old_release, 1.4},
    {"many-records", "get-many", 8, 1, old_release, 1.6},
    {"many-records", "get", 0, 0, "hash", 0.5},
    {"instructions", "get", 0, 0, "", 400, Side::at_most},
    {"instructions", "insert", 0, 0, "", 800, Side::at_most},
    {"instructions", "", 0, 0, old_release, 1.01, Side::at_most},
    {"instructions", "", 0, 0, without_log, 1.01, Side::at_most},
    {"instructions", "", 0, 0, without_caches, 1.02, Side::at_most},
    {"hot-spots", "counter", 0, 1, old_release, 1.5},
    {"hot-spots", "counter", 0, 2, old_release, 3},
    {"hot-spots", "counter", 0, 8, old_release, 3},
    {"hot-spots", "least-share", 0, 0, "", 0.25},
    {"hot-spots", "queue", 0, 1, old_release, 2},
    {"hot-spots", "insert", 0, 1, old_release, 2},
    {"bytes", "bytes", 8, 0, "lmdb", 1, Side::at_most},
    {"bytes", "bytes", 0, 0, "lmdb", 1.1, Side::at_most},
    {"services", "rate-limit", 0, 2, "redis", 20},
    {"services", "cache", 0, 2, "redis", 20},
    {"services", "wake-up", 0, 2, "redis", 0.5, Side::at_most},
    {"durable", "insert", 0, 1, "lmdb", 1.5},
    {"durable", "insert", 0, 8, "lmdb", 5},
    {"durable", "insert", 0, 0, "sqlite", 1},
    {"logged", "", 0, 0, "shmtree", 0.5, Side::at_least, "shmtree-sync"},
    {"restart", "restart", 0, 0, "snapshot", 1.5, Side::at_most, "log"},
});

bool matches(const Target& target, const Figure& figure) {
  return target.suite == figure.suite &&
         (target.workload.empty() || target.workload == figure.workload) &&
         (target.value_size == 0 || target.value_size == figure.shape.value_size) &&
         (target.processes == 0 || target.processes == figure.shape.processes);
}

std::vector<Floor> verdicts_on(const Target& target, const Results& results) {
  const bool at_most = target.side == Side::at_most;
  std::vector<Floor> floors;
  for (const Figure& figure : results.figures) {
    const Reading* ours = reading_of(figure, target.peer);
    if (!matches(target, figure) || ours == nullptr) continue;
    std::string name =
        figure.workload + ", " + in_words(figure.shape) + ", " + in_words(figure.shape.processes);
    double measured = at_most ? std::ranges::max(ours->runs) : std::ranges::min(ours->runs);
    if (!target.baseline.empty()) {
      const Reading* theirs = reading_of(figure, target.baseline);
      if (theirs == nullptr) continue;
      name += ": to " + theirs->peer;
      measured = ours->median / theirs->median;
    }
    floors.push_back({figure.suite + ": " + name, measured, target.bound, at_most,
                      at_most ? measured <= target.bound : measured >= target.bound});
  }
  return floors;
}

/// Of a long list, only those that fall short and the one nearest to it.
void shorten(std::vector<Floor>& floors) {
  constexpr std::size_t long_list = 10;
  if (floors.size() < long_list) return;
  const std::string worst = std::ranges::max(floors, {}, [](const Floor& floor) {
                              return floor.at_most ? floor.measured : -floor.measured;
                            }).name;
  std::erase_if(floors, [&](const Floor& floor) { return floor.met && floor.name != worst; });
}

}  // namespace

std::vector<Floor> compare_with_targets(const Results& results) {
  std::vector<Floor> all;
  for (const Target& target : targets) {
    std::vector<Floor> floors = verdicts_on(target, results);
    shorten(floors);
    all.insert(all.end(), floors.begin(), floors.end());
  }
  return all;
}

}  // namespace bench
