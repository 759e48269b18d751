// Processes that are stopped at an awkward moment of an ordinary call.
#pragma once

#include <shmtree/admin.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "tests/support/processes.hpp"

namespace shmtree::testing {

/// "key00000017". They sort as their numbers do.
std::string numbered_key(std::uint64_t number);
std::uint64_t leaf_of(const Index& index, const std::string& key);

/// It has copied half of the value. With a small one it is changing the leaf. With a large one it
/// holds no latch, and has all the value's pages on loan.
[[nodiscard]] Child stopped_in_a_put(Index& index, const std::string& key, std::size_t value_size);
[[nodiscard]] Child stopped_at_system_call(int number, const std::function<void()>& body);
/// It has repeated `step` until it was caught with this latch and no other.
[[nodiscard]] Child stopped_holding(const Index& index, LatchUse latch,
                                    const std::function<void()>& step);

/// The page at which the process is asleep, if it is.
std::optional<std::uint64_t> page_awaited_by(const Index& index, const Child& process);
/// Those that no living thread holds: of the dead, and of parked work.
std::size_t abandoned_records(const Index& index);

}  // namespace shmtree::testing
