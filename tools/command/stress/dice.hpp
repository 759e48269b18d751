// Random choices that are the same for a seed on every platform.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <initializer_list>

namespace shmtree::command {

/// Mixes two numbers into one that looks random.
[[nodiscard]] inline std::uint64_t scramble(std::uint64_t first, std::uint64_t second) {
  std::uint64_t bits = first * 0x9e3779b97f4a7c15U + second;
  for (int round = 0; round < 2; ++round) bits = (bits ^ (bits >> 31U)) * 0xd6e8feb86659fd93U;
  return bits ^ (bits >> 32U);
}

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : seed_(scramble(seed, 1)) {}

  std::uint64_t below(std::uint64_t limit) { return scramble(seed_, ++throws_) % limit; }
  /// Never, if `odds` is 0.
  bool one_in(std::uint64_t odds) { return odds != 0 && below(odds) == 0; }

  /// From `least` to `most`, with each doubling as likely as the one before.
  std::uint64_t spread(std::uint64_t least, std::uint64_t most) {
    const std::uint64_t narrowest = std::bit_width(least);
    const std::uint64_t widest = std::bit_width(most);
    const std::uint64_t top = (std::uint64_t{1} << (narrowest + below(widest - narrowest + 1))) - 1;
    const std::uint64_t bottom = std::max(least, (top + 1) / 2);
    return bottom + below(std::min(top, most) - bottom + 1);
  }

  template <class Choice>
  Choice pick(std::initializer_list<Choice> choices) {
    return std::data(choices)[below(choices.size())];
  }

 private:
  std::uint64_t seed_;
  std::uint64_t throws_ = 0;
};

}  // namespace shmtree::command
