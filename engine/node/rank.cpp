#include "engine/node/rank.hpp"

#include <algorithm>
#include <bit>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "engine/format/node_layout.hpp"
#include "engine/node/bytes.hpp"

namespace shmtree::detail {
namespace {

/// A kernel counts in two runs of 16: the hints, and then the first `size` slots of one block.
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
  }
  begin = std::min(begin, count);
  const std::uint32_t size = std::min(smallest_block, count - begin);
  return begin + Kernel::slots_below(slots + begin * sizeof(Slot), size, head);
}

struct Portable {
  static std::uint32_t hints_below(const char* hints, std::uint32_t head) {
    std::uint32_t below = 0;
    for (std::size_t i = 0; i < hint_count; ++i) {
      below += load<std::uint32_t>(hints + i * sizeof head) < head ? 1 : 0;
    }
    return below;
  }
  static std::uint32_t slots_below(const char* slots, std::uint32_t size, std::uint32_t head) {
    std::uint32_t below = 0;
    for (std::size_t i = 0; i < size; ++i) {
      below += load<Slot>(slots + i * sizeof(Slot)).head() < head ? 1 : 0;
    }
    return below;
  }
  static std::uint32_t rank(const char* hints, const char* slots, std::uint32_t count,
                            std::uint32_t head) {
    return rank_with<Portable>(hints, slots, count, head);
  }
};

#if defined(__x86_64__)

struct Avx2 {
  /// A bit for each of eight 32-bit lanes that is below `head`.
  [[gnu::target("avx2,bmi2")]] static std::uint32_t lanes_below(const char* lanes,
                                                                std::uint32_t head) {
    const __m256i values = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(lanes));
    const __m256i larger = _mm256_max_epu32(values, _mm256_set1_epi32(static_cast<int>(head)));
    return _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(values, larger))) ^ 0xFFU;
  }
  [[gnu::target("avx2,bmi2")]] static std::uint32_t hints_below(const char* hints,
                                                                std::uint32_t head) {
    return std::popcount(lanes_below(hints, head) | lanes_below(hints + 32, head) << 8U);
  }
  [[gnu::target("avx2,bmi2")]] static std::uint32_t slots_below(const char* slots,
                                                                std::uint32_t size,
                                                                std::uint32_t head) {
    const std::uint32_t lanes = lanes_below(slots, head) | lanes_below(slots + 32, head) << 8U |
                                lanes_below(slots + 64, head) << 16U |
                                lanes_below(slots + 96, head) << 24U;
    constexpr std::uint32_t head_lanes = 0xAAAAAAAA;
    return std::popcount(_bzhi_u32(lanes & head_lanes, 2 * size));
  }
  [[gnu::target("avx2,bmi2"), gnu::flatten]] static std::uint32_t rank(const char* hints,
                                                                       const char* slots,
                                                                       std::uint32_t count,
                                                                       std::uint32_t head) {
    return rank_with<Avx2>(hints, slots, count, head);
  }
};

struct Avx512 {
  [[gnu::target("avx512f,bmi2")]] static std::uint32_t hints_below(const char* hints,
                                                                   std::uint32_t head) {
    return std::popcount<std::uint32_t>(_mm512_cmplt_epu32_mask(
        _mm512_loadu_si512(hints), _mm512_set1_epi32(static_cast<int>(head))));
  }
  [[gnu::target("avx512f,bmi2")]] static std::uint32_t slots_below(const char* slots,
                                                                   std::uint32_t size,
                                                                   std::uint32_t head) {
    const __m512i head_lanes =
        _mm512_setr_epi32(1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31);
    const __m512i heads = _mm512_permutex2var_epi32(_mm512_loadu_si512(slots), head_lanes,
                                                    _mm512_loadu_si512(slots + 64));
    return std::popcount(
        _bzhi_u32(_mm512_cmplt_epu32_mask(heads, _mm512_set1_epi32(static_cast<int>(head))), size));
  }
  [[gnu::target("avx512f,bmi2"), gnu::flatten]] static std::uint32_t rank(const char* hints,
                                                                          const char* slots,
                                                                          std::uint32_t count,
                                                                          std::uint32_t head) {
    return rank_with<Avx512>(hints, slots, count, head);
  }
};

#elif defined(__aarch64__)

struct Neon {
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
};

#endif

}  // namespace

std::vector<RankKernel> rank_kernels() {
  std::vector<RankKernel> kernels = {{"portable", Portable::rank, Portable::hints_below}};
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
    kernels.push_back({"avx2", Avx2::rank, Avx2::hints_below});
    // VBMI2 marks the processors that do not slow down for 512-bit instructions.
    if (__builtin_cpu_supports("avx512vbmi2")) {
      kernels.push_back({"avx512", Avx512::rank, Avx512::hints_below});
    }
  }
#elif defined(__aarch64__)
  kernels.push_back({"neon", Neon::rank, Neon::hints_below});
#endif
  return kernels;
}

// Usable from other static initializers, before the choice has been made.
constinit RankFunction rank = Portable::rank;
constinit HintFunction rank_hints = Portable::hints_below;

namespace {

[[gnu::constructor]] void choose_kernel() {
  const RankKernel fastest = rank_kernels().back();
  rank = fastest.function;
  rank_hints = fastest.hint_function;
}

}  // namespace

}  // namespace shmtree::detail
