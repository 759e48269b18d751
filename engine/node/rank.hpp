// The inner loop of a search: how many of a node's slots have a head below a given one.
#pragma once

#include <cstdint>
#include <vector>

namespace shmtree::detail {

/// Returns at most `count` whatever the bytes are, and may read 16 slots past the last.
using RankFunction = std::uint32_t (*)(const char* hints, const char* slots, std::uint32_t count,
                                       std::uint32_t head);

/// How many of the hints are below `head`.
using HintFunction = std::uint32_t (*)(const char* hints, std::uint32_t head);

struct RankKernel {
  const char* name;
  RankFunction function;
  HintFunction hint_function;
};

/// The kernels that this processor can run, from the portable one to the fastest.
std::vector<RankKernel> rank_kernels();

/// The fastest, chosen when the library is loaded.
[[gnu::visibility("hidden")]] extern RankFunction rank;
[[gnu::visibility("hidden")]] extern HintFunction rank_hints;

}  // namespace shmtree::detail
