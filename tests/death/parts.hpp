// The trees and the witnesses that scenarios of several kinds are made of.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "tests/death/scenarios.hpp"

namespace shmtree::testing {

std::string text_of(std::size_t size, char first);

/// One leaf, with enough slots to have a hint. Its keys are the even numbers from 12 to 46.
void wide_leaf(Testbed& testbed);
/// One leaf with a value of each kind: "eight", "hundred", "large" and "number".
void mixed_leaf(Testbed& testbed);
/// Three levels or more, with the first 40 family keys. Number 21 has a large value.
void deep_tree(Testbed& testbed);
/// Adds keys above all the family keys, until there is no room.
void fill_up(Testbed& testbed);
/// The deep tree, filled up.
void full_index(Testbed& testbed);

inline constexpr detail::Owner victim{3};
const detail::ThreadRecord& victim_record(const Testbed& testbed);

Scenario::Witness rises(std::uint64_t Counters::*counter);
bool frees_pages(const Testbed& testbed, const Statistics& at_start);

}  // namespace shmtree::testing
