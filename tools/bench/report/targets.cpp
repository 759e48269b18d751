// The project's targets, and the figures that the README gives.
#include <fnmatch.h>

#include <optional>

#include "harness/clock.hpp"
#include "report/report.hpp"

namespace bench {
namespace {

/// Rows of a table. The workload is a shell pattern. An empty name or a 0 matches any.
struct Rows {
  const char* table;
  const char* workload;
  std::string_view keys = {};
  unsigned processes = 0;
  std::size_t value_size = 0;

  [[nodiscard]] bool have(const Result& result) const {
    return result.table == table && fnmatch(workload, result.workload.c_str(), 0) == 0 &&
           (keys.empty() || keys == result.shape.keys) &&
           (processes == 0 || processes == result.shape.processes) &&
           (value_size == 0 || value_size == result.shape.value_size);
  }
};

enum Side : std::uint8_t { at_least, at_most };

// Baselines that are not a peer's name.
constexpr std::string_view absolute;  // The bound is on the worst run, and not on a ratio.
constexpr std::string_view fastest_peer = "the fastest peer";
constexpr std::string_view one_process = "one process";

struct Target {
  Rows rows;
  Side side;
  double bound;
  std::string_view baseline;
  std::string_view peer = "shmtree";
};

constexpr Target targets[] = {
    {{"main", "get", "random"}, at_least, 2.5, "lmdb"},
    {{"main", "get", "words", 1}, at_least, 2.2, "lmdb"},
    {{"main", "get", "urls", 1}, at_least, 1.5, "lmdb"},
    {{"main", "get", "random", 2}, at_least, 1.8, one_process},
    {{"main", "get-many", "random", 1}, at_least, 6, "lmdb"},
    {{"main", "scan", "random", 1}, at_least, 1.2, "lmdb"},
    {{"main", "sorted-load", "random", 1}, at_least, 1.2, "lmdb"},
    {{"main", "insert", "random", 1}, at_least, 3, "lmdb"},
    {{"main", "insert", "random", 2}, at_least, 15, "lmdb"},
    {{"main", "insert", "random", 8}, at_least, 8, "lmdb"},
    {{"main", "insert", "words", 1}, at_least, 3, "lmdb"},
    {{"main", "insert", "urls", 1}, at_least, 2, "lmdb"},
    {{"main", "mixed", "random", 1}, at_least, 2.5, "lmdb"},
    {{"main", "mixed", "random", 2}, at_least, 15, "lmdb"},
    {{"main", "mixed", "random", 8}, at_least, 8, "lmdb"},
    {{"main latency", "*: write, 99.9%", "", 8}, at_most, 1, "lmdb"},
    {{"main bytes", "*"}, at_most, 0.9, "lmdb"},

    {{"mixes", "ycsb-*"}, at_least, 1, fastest_peer},
    {{"mixes", "erase", "random", 1}, at_least, 4, "lmdb"},
    {{"mixes", "erase", "random", 2}, at_least, 15, "lmdb"},
    {{"mixes", "erase", "random", 8}, at_least, 8, "lmdb"},
    {{"mixes latency", "*: write, 99.9%", "", 8}, at_most, 1, "lmdb"},

    {{"scale", "get"}, at_least, 2, "lmdb"},
    {{"scale", "insert", "", 1}, at_least, 2.4, "lmdb"},
    {{"scale", "insert", "", 2}, at_least, 12, "lmdb"},
    {{"scale", "insert", "", 8}, at_least, 6.4, "lmdb"},
    {{"records", "get"}, at_least, 0.5, "hash"},
    {{"many-records", "get"}, at_least, 0.5, "hash"},

    {{"calls", "get"}, at_most, 400, absolute},
    {{"calls", "insert"}, at_most, 800, absolute},
    {{"instructions", "*: plain"}, at_most, 1.05, "release-plain"},
    {{"instructions", "update: a time to live *"}, at_most, 1.10, "release-plain"},
    {{"instructions", "update: a view"}, at_most, 1.15, "release-plain"},
    {{"instructions", "update: 200 waiters *"}, at_most, 1.25, "release-plain"},
    {{"instructions", "get: times to live *"}, at_most, 1.10, "release-plain"},
    {{"instructions", "update: times to live *"}, at_most, 1.35, "release-plain"},
    {{"instructions", "get: evicting*"}, at_most, 1.20, "release-plain"},
    {{"instructions", "update: evicting*"}, at_most, 1.45, "release-plain"},
    {{"instructions", "update: a log *"}, at_most, 1.80, "release-plain"},

    {{"transfers", "transfer", "uniform", 1}, at_least, 1.5, "lmdb"},
    {{"transfers", "transfer", "uniform", 2}, at_least, 5, "lmdb"},
    {{"transfers", "transfer", "uniform", 8}, at_least, 4, "lmdb"},
    {{"transfers", "transfer"}, at_least, 1, fastest_peer},
    {{"views", "updates"}, at_least, 0.6, "plain", "view"},
    {{"views", "scan-*"}, at_least, 0.5, "plain", "view"},

    {{"hot-spots", "least share"}, at_least, 0.25, absolute},
    {{"services", "rate-limit", "", 2}, at_least, 20, "redis"},
    {{"services", "cache", "", 2}, at_least, 20, "redis"},
    {{"services", "wake-up"}, at_most, 0.5, "redis"},

    {{"durable", "insert", "", 1}, at_least, 1.5, "lmdb"},
    {{"durable", "insert", "", 8}, at_least, 5, "lmdb"},
    {{"durable", "insert"}, at_least, 1, "sqlite"},
    {{"logged", "*"}, at_least, 0.5, "shmtree", "shmtree-sync"},
    {{"restart", "*"}, at_most, 1.5, "snapshot", "log"},
    {{"recovery", "median wait"}, at_most, 20, absolute},
    {{"recovery", "99th percentile"}, at_most, 100, absolute},

    {{"sizes bytes", "*", "", 0, 8}, at_most, 1, "lmdb"},
    {{"sizes bytes", "*"}, at_most, 1.1, "lmdb"},
    {{"thinning", "*"}, at_most, 0.35, absolute},
    // The fill of a B-tree under random inserts swings with its size, so linear is not constant.
    {{"growth", "committed, to the first step's"}, at_most, 1.25, absolute},
};

struct Headline {
  const char* what;
  Rows rows;
  std::string_view peer;
};

constexpr Headline headlines[] = {
    {"get, 8-byte keys and values", {"main", "get", "random", 1}, "lmdb"},
    {"insert, the same", {"main", "insert", "random", 1}, "lmdb"},
    {"insert, the same", {"main", "insert", "random", 2}, "lmdb"},
    {"get, session keys and 100-byte values", {"sessions", "get", "", 2, 100}, "lmdb"},
    {"update, the same", {"sessions", "update", "", 2, 100}, "lmdb"},
    {"a transaction on two accounts", {"transfers", "transfer", "uniform", 2}, "lmdb"},
    {"a durable write", {"durable", "insert", "", 8}, "lmdb"},
    {"a rate limiter", {"services", "rate-limit"}, "redis"},
    {"a cache", {"services", "cache"}, "redis"},
};

std::optional<double> measure(const Target& target, const Result& ours, const Results& results) {
  if (target.baseline == absolute) {
    return target.side == at_most ? std::ranges::max(ours.runs) : std::ranges::min(ours.runs);
  }
  Result row = ours;
  if (target.baseline == one_process) row.shape.processes = 1;
  const std::string_view peer = target.baseline == one_process ? ours.peer : target.baseline;
  double theirs = 0;
  for (const Result& other : results) {
    const bool counts = peer == fastest_peer
                            ? !other.peer.starts_with("shmtree") && other.peer != "release"
                            : other.peer == peer;
    if (counts && other.is_in_row_of(row)) theirs = std::max(theirs, median(other.runs));
  }
  if (theirs == 0) return std::nullopt;
  return median(ours.runs) / theirs;
}

}  // namespace

std::string targets_table(const Results& results, bool only_missed) {
  std::vector<Line> lines = {{"table", "workload", "on", "to", "target", "measured", "verdict"}};
  for (const Target& target : targets) {
    for (const Result& result : results) {
      if (!target.rows.have(result) || result.peer != target.peer) continue;
      const std::optional<double> measured = measure(target, result, results);
      if (!measured) continue;
      const bool met =
          target.side == at_most ? *measured <= target.bound : *measured >= target.bound;
      if (met && only_missed) continue;
      lines.push_back({result.table, result.workload, in_words(result.shape),
                       std::string(target.baseline),
                       (target.side == at_most ? "≤ " : "≥ ") + rounded(target.bound),
                       rounded(*measured), met ? "met" : "**missed**"});
    }
  }
  if (only_missed) {
    for (Line& line : lines) line.pop_back();
  }
  return only_missed && lines.size() == 1 ? "None.\n" : markdown(lines, 4);
}

std::string headline_table(const Results& results) {
  std::vector<Line> lines = {{"", "beside", "processes", "millions a second", "times as fast"}};
  for (const auto& [what, rows, peer] : headlines) {
    for (const Result& ours : results) {
      if (!rows.have(ours) || ours.peer != "shmtree") continue;
      const Result* theirs = beside(results, ours, peer);
      if (theirs == nullptr) continue;
      lines.push_back({what, peer == "lmdb" ? "LMDB" : "Redis",
                       std::to_string(ours.shape.processes), rounded(median(ours.runs)),
                       rounded(median(ours.runs) / median(theirs->runs))});
    }
  }
  return markdown(lines, 2);
}

}  // namespace bench
