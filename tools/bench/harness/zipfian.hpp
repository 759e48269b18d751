// The Zipfian distribution that YCSB uses, by the method of Gray and others in "Quickly Generating
// Billion-Record Synthetic Databases" (1994).
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>

namespace bench {

class Zipfian {
 public:
  explicit Zipfian(std::uint64_t items) : items_(static_cast<double>(items)) {
    for (std::uint64_t rank = 1; rank <= items; ++rank) total_ += weight(rank);
    tail_scale_ = (1 - std::pow(2 / items_, 1 - skew)) / (1 - first_two_ / total_);
  }

  /// 0 is the commonest.
  std::uint64_t rank(std::mt19937_64& random) const {
    const double uniform = std::uniform_real_distribution<double>()(random);
    if (uniform * total_ < 1) return 0;
    if (uniform * total_ < first_two_) return 1;
    const double share = std::pow(1 - tail_scale_ * (1 - uniform), 1 / (1 - skew));
    return static_cast<std::uint64_t>(std::min(items_ * share, items_ - 1));
  }

 private:
  static constexpr double skew = 0.99;
  static double weight(std::uint64_t rank) { return std::pow(static_cast<double>(rank), -skew); }

  double items_;
  double first_two_ = weight(1) + weight(2);
  double total_ = 0;
  double tail_scale_ = 0;
};

}  // namespace bench
