// The inner loop of a search, for each kind of processor. A whole descent is compiled around it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "engine/format/node_layout.hpp"
#include "engine/node/bytes.hpp"
#include "engine/node/rank.hpp"

namespace shmtree::detail {

/// A kernel counts in two runs of 16: the hints, and then one block of slots, of which only the
/// first `size` exist.
template <class Kernel>
[[gnu::always_inline]] inline std::uint32_t rank_with(const char* hints, const char* slots,
                                                      std::uint32_t count, std::uint32_t head) {
  const UnorderedReads past_the_end;
  const std::uint32_t block = Kernel::hints_below(hints, head);
  std::uint32_t begin = block * smallest_block;
  if (const std::uint32_t stride = hint_stride(count); stride != smallest_block) [[unlikely]] {
    begin = block * stride;
    for (std::uint32_t half = stride / 2; half >= smallest_block; half /= 2) {
      const std::uint32_t last = std::min(begin + half, count) - 1;
      begin += load<Slot>(slots + last * sizeof(Slot)).head() < head ? half : 0;
    }
    begin = std::min(begin, count);
  }
  return std::min(begin + Kernel::slots_below(slots + begin * sizeof(Slot), count - begin, head),
                  count);
}

/// The same in a node with the smallest blocks, as an address, which may be past the last slot.
template <class Kernel>
[[gnu::always_inline]] inline const char* find_with(const char* hints, const char* slots,
                                                    std::size_t count, std::uint32_t head) {
  const std::size_t begin = Kernel::hints_below(hints, head) * smallest_block;
  const char* const block = slots + begin * sizeof(Slot);
  return block + Kernel::slots_below(block, count - begin, head) * sizeof(Slot);
}

struct Portable {
  using Block = WordPair;

  static std::uint32_t hints_below(const char* hints, std::uint32_t head) {
    std::uint32_t below = 0;
    for (std::size_t i = 0; i < hint_count; ++i) {
      below += load<std::uint32_t>(hints + i * sizeof head) < head ? 1 : 0;
    }
    return below;
  }
  static std::uint32_t slots_below(const char* slots, std::uint32_t size, std::uint32_t head) {
    std::uint32_t below = 0;
    for (std::size_t i = 0; i < std::min(size, smallest_block); ++i) {
      below += load<Slot>(slots + i * sizeof(Slot)).head() < head ? 1 : 0;
    }
    return below;
  }
  static std::uint32_t rank(const char* hints, const char* slots, std::uint32_t count,
                            std::uint32_t head) {
    return rank_with<Portable>(hints, slots, count, head);
  }
  static constexpr auto find = find_with<Portable>;

  template <class Work, class... Arguments>
  [[gnu::noinline]] static auto run(Work work, Arguments... arguments) {
    return work(Portable(), arguments...);
  }
};

#if defined(__x86_64__)

struct Avx2 {
  /// The most slots that one store can move.
  using Block [[gnu::vector_size(32)]] = std::uint64_t;

  /// Two bits for each of 16 lanes that is not below `head`, in the order of a pack.
  [[gnu::target("avx2,bmi,bmi2")]] static __m256i not_below(__m256i low, __m256i high,
                                                            std::uint32_t head) {
    const __m256i heads = _mm256_set1_epi32(static_cast<int>(head));
    return _mm256_packs_epi32(_mm256_cmpeq_epi32(_mm256_min_epu32(low, heads), heads),
                              _mm256_cmpeq_epi32(_mm256_min_epu32(high, heads), heads));
  }
  [[gnu::target("avx2,bmi,bmi2")]] static std::size_t twice_hints_not_below(const char* hints,
                                                                            std::uint32_t head) {
    const auto* lanes = reinterpret_cast<const __m256i*>(hints);
    const __m256i found = not_below(_mm256_loadu_si256(lanes), _mm256_loadu_si256(lanes + 1), head);
    return _mm_popcnt_u64(static_cast<std::uint32_t>(_mm256_movemask_epi8(found)));
  }
  [[gnu::target("avx2,bmi,bmi2")]] static __m256i heads_of_eight(const char* slots) {
    const auto* lanes = reinterpret_cast<const float*>(slots);
    return _mm256_castps_si256(
        _mm256_shuffle_ps(_mm256_loadu_ps(lanes), _mm256_loadu_ps(lanes + 8), 0xDD));
  }
  /// It stops at the first slot that is not below, so it matters not what follows the last.
  [[gnu::target("avx2,bmi,bmi2")]] static std::size_t twice_slots_below(const char* slots,
                                                                        std::uint32_t head) {
    const __m256i in_order = _mm256_permutevar8x32_epi32(
        not_below(heads_of_eight(slots), heads_of_eight(slots + 64), head),
        _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    return _tzcnt_u32(_mm256_movemask_epi8(in_order));
  }

  [[gnu::target("avx2,bmi,bmi2")]] static std::size_t hints_below(const char* hints,
                                                                  std::uint32_t head) {
    return hint_count - twice_hints_not_below(hints, head) / 2;
  }
  [[gnu::target("avx2,bmi,bmi2")]] static std::uint32_t slots_below(const char* slots,
                                                                    std::uint32_t /*size*/,
                                                                    std::uint32_t head) {
    return twice_slots_below(slots, head) / 2;
  }
  /// As find_with(), but with no halving.
  [[gnu::target("avx2,bmi,bmi2")]] static const char* find(const char* hints, const char* slots,
                                                           std::size_t /*count*/,
                                                           std::uint32_t head) {
    constexpr std::size_t half_block = smallest_block * sizeof(Slot) / 2;
    constexpr std::size_t all_twice = std::size_t{2} * hint_count;
    const char* const block = slots + (all_twice - twice_hints_not_below(hints, head)) * half_block;
    return block + twice_slots_below(block, head) * (sizeof(Slot) / 2);
  }
  [[gnu::target("avx2,bmi,bmi2"), gnu::flatten]] static std::uint32_t rank(const char* hints,
                                                                           const char* slots,
                                                                           std::uint32_t count,
                                                                           std::uint32_t head) {
    return rank_with<Avx2>(hints, slots, count, head);
  }
  template <class Work, class... Arguments>
  [[gnu::target("avx2,bmi,bmi2"), gnu::flatten]] static auto run(Work work,
                                                                 Arguments... arguments) {
    return work(Avx2(), arguments...);
  }
};

#elif defined(__aarch64__)

struct Neon {
  using Block = WordPair;

  // A true lane is all ones, so subtracting it counts it.
  static std::uint32_t hints_below(const char* hints, std::uint32_t head) {
    const auto* lanes = reinterpret_cast<const std::uint32_t*>(hints);
    uint32x4_t below = vdupq_n_u32(0);
    for (std::size_t i = 0; i < hint_count; i += 4) {
      below = vsubq_u32(below, vcltq_u32(vld1q_u32(lanes + i), vdupq_n_u32(head)));
    }
    return vaddvq_u32(below);
  }
  static std::uint32_t slots_below(const char* slots, std::uint32_t size, std::uint32_t head) {
    const auto* lanes = reinterpret_cast<const std::uint32_t*>(slots);
    uint32x4_t below = vdupq_n_u32(0);
    uint32x4_t positions = {0, 1, 2, 3};
    for (std::size_t i = 0; i < smallest_block; i += 4) {
      const uint32x4_t heads = vld2q_u32(lanes + 2 * i).val[1];
      const uint32x4_t wanted = vcltq_u32(positions, vdupq_n_u32(size));
      below = vsubq_u32(below, vandq_u32(wanted, vcltq_u32(heads, vdupq_n_u32(head))));
      positions = vaddq_u32(positions, vdupq_n_u32(4));
    }
    return vaddvq_u32(below);
  }
  static std::uint32_t rank(const char* hints, const char* slots, std::uint32_t count,
                            std::uint32_t head) {
    return rank_with<Neon>(hints, slots, count, head);
  }
  static constexpr auto find = find_with<Neon>;
};

#endif

/// Returns work(Kernel, arguments...), compiled as a whole for the best kernel of this processor.
/// What it needs goes quickest as arguments, which stay in registers.
template <class Work, class... Arguments>
[[gnu::always_inline]] inline auto with_best_kernel(Work work, Arguments... arguments) {
#if defined(__x86_64__)
  if (has_avx2) [[likely]]
    return Avx2::run(work, arguments...);
  return Portable::run(work, arguments...);
#else
  return work(Neon(), arguments...);
#endif
}

}  // namespace shmtree::detail
