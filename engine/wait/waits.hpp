// The calls that wait. Each returns false, or nothing, if `limit` passes first. A look at the index
// times out by the handle's timeout, as any call does, and also soon after `limit`.
#pragma once

#include <optional>
#include <string_view>

#include "engine/calls/index_engine.hpp"

namespace shmtree::detail {

bool wait_for_entry(IndexEngine& engine, std::string_view prefix, Deadline& limit);
std::optional<Entry> wait_to_pop(IndexEngine& engine, std::string_view prefix, Direction direction,
                                 Deadline& limit);

/// While the key has this value, or with none, while it is missing.
bool wait_while(IndexEngine& engine, std::string_view key, std::optional<std::string_view> value,
                Deadline& limit);
/// Until the key is written, erased, or expires.
bool wait_for_change(IndexEngine& engine, std::string_view key, Deadline& limit);

}  // namespace shmtree::detail
