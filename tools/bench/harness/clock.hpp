// The clock, which all processes share, and the summaries of what it measures.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <vector>

namespace bench {

using Nanoseconds = std::int64_t;

inline Nanoseconds now() {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline double ratio(auto part, auto whole) {
  return static_cast<double>(part) / static_cast<double>(whole);
}

inline double to_seconds(Nanoseconds time) { return ratio(time, 1e9); }

/// The least sample that `share` of the samples do not exceed. There must be some.
template <class Sample>
Sample percentile(std::vector<Sample> samples, double share) {
  const double rank = std::ceil(share * static_cast<double>(samples.size()));
  const auto place = samples.begin() + static_cast<std::ptrdiff_t>(rank) - 1;
  std::nth_element(samples.begin(), place, samples.end());
  return *place;
}

inline double median(std::vector<double> samples) {
  std::sort(samples.begin(), samples.end());
  return (samples[(samples.size() - 1) / 2] + samples[samples.size() / 2]) / 2;
}

}  // namespace bench
