// What a suite works with: the settings, the turns that the peers take, and the results.
#pragma once

#include <algorithm>

#include "harness/clock.hpp"
#include "harness/scratch.hpp"
#include "result.hpp"
#include "settings.hpp"

namespace bench {

/// What one run adds to a Result.
struct Reading {
  std::string workload;
  std::string unit;
  double value = 0;
  std::string topic = {};  ///< If set, its table is named by the suite and this.
  bool capped = false;
};
using Readings = std::vector<Reading>;

inline Reading rate_of(const std::string& workload, std::uint64_t operations, double seconds) {
  return {workload, "M/s", ratio(operations, seconds) / 1e6};
}

template <class List>
List either(const List& chosen, const List& usual) {
  return chosen.empty() ? usual : chosen;
}

inline bool lets_through(const Names& filter, std::string_view name) {
  return filter.empty() || std::ranges::count(filter, name) != 0;
}

struct Contest {
  using Turn = std::function<Readings(const std::string& peer)>;

  /// Those of --peers, or else the usual ones, less a release whose library is not known.
  [[nodiscard]] Names peers(Names usual) const;

  /// Gives each peer a turn. The order differs with the round, so that drift hits all alike.
  void play_round(unsigned round, const Shape& shape, const Names& peers, const Turn& turn);
  /// As many rounds as --repeats asks for.
  void play(const Shape& shape, const Names& peers, const Turn& turn);
  void record(const Shape& shape, const std::string& peer, const Readings& readings);

  std::string suite;
  const Settings& settings;
  Scratch& scratch;
  Results& results;
};

}  // namespace bench
