// The points at which the capabilities meet a write. engine/runtime/hooks.hpp defines them.
#pragma once

#include <cstdint>
#include <span>

#include "engine/tree/latches.hpp"
#include "engine/write/request.hpp"

namespace shmtree::detail {

/// This locked node is about to change for the first time in `epoch`. On return it has that epoch.
template <class Store>
void before_first_change(Worker<Store>& worker, typename Store::Frame& node, std::uint32_t epoch);

/// Those who want to hear of each write.
enum class Observers : std::uint32_t { none = 0 };

template <class Store>
Observers observers_of(Worker<Store>& worker);

/// Whether one of them needs all the bytes of a value that is written.
template <class Store>
bool are_values_observed(Worker<Store>& worker);

/// These writes are about to be made. If this throws, they are not.
template <class Store>
void before_writes(Worker<Store>& worker, Observers observers, std::span<const Write> writes);

/// They have been made, and readers cannot see that yet.
template <class Store>
void after_writes(Worker<Store>& worker, Observers observers, std::span<const Write> writes);

/// This leaf has no room for a write. Returns whether entries have been erased from it.
template <class Store>
bool before_split(Worker<Store>& worker, WriteLock<Store>& leaf);

}  // namespace shmtree::detail
