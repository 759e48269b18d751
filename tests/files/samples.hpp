// Contents for indexes, and access to the raw bytes of files.
#pragma once

#include <shmtree/admin.hpp>

#include <cstdint>
#include <filesystem>
#include <set>
#include <string>

#include "tests/support/processes.hpp"
#include "tests/support/stores.hpp"

namespace shmtree::testing {

/// Small nodes make a deep tree of few keys, and few records make a small file.
inline constexpr Options small_index = {.node_bits = 9, .max_size = 256 << 20U, .max_threads = 48};

/// Distinct for each number, and in no order.
std::string sample_key(std::uint64_t number);
/// Starts with the number. One in fifty needs several overflow pages of 512 bytes.
std::string sample_value(std::uint64_t number);
/// Puts the samples from 0 up to `count`, and returns them.
EntryMap fill(Index& index, std::uint64_t count);

/// A path in the same folder as a scratch file.
std::string beside(const ScratchName& name, const std::string& file);
std::set<std::string> files_beside(const ScratchName& name);

std::string read_file(const std::string& path);
void write_file(const std::string& path, const std::string& bytes);

/// The code of the error that the action must throw.
template <class Action>
ErrorCode code_from(Action action) {
  return error_from([&] { static_cast<void>(action()); }).code();
}

/// Stops the child again and again, and leaves it stopped once the condition holds.
void stop_when(Child& child, const std::function<bool()>& condition, std::string_view awaited);

/// Overwrites the key "torn" with one letter after another, and is left stopped in the middle of
/// changing its leaf. `observer` is any handle on the index.
Child writer_stopped_in_a_change(const std::string& name, const Options& options,
                                 const Index& observer);

}  // namespace shmtree::testing
