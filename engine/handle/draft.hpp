// Making an index: it is filled as a draft that nobody can see, and gets its name last.
#pragma once

#include <shmtree/shmtree.hpp>

#include <functional>
#include <optional>
#include <string_view>

#include "engine/format/superblock.hpp"
#include "libshm/segment.hpp"

namespace shmtree::detail {

/// What has this name now, if anything. Throws if that is a file which is not an index.
std::optional<shm::Segment> open_to_replace(std::string_view name);

/// Each setting that is 0 becomes that of `model`, or the default if there is no model.
Options with_settings_of(const shm::Segment* model, Options options);

/// An empty index that has no name yet, so that a creator which cannot attach leaves nothing.
Index join_draft(std::string_view name, const Options& options, const shm::Segment* model,
                 std::uint32_t format = Identity::current_format);

/// Switches on what the options ask for, and what `replaced` had, and gives a draft its name. False
/// if that is taken.
bool finish_draft(const Index& draft, const Options& options, IfExists if_exists,
                  const shm::Segment* replaced);

/// Makes an index, lets fill() write to it while nobody else can see it, and then gives it its
/// name. If anything throws, nothing is left. It gets the owner and group of `model`, if given.
Index build_index(std::string_view name, const Options& options, IfExists if_exists,
                  const shm::Segment* model, const std::function<void(Index&)>& fill);

}  // namespace shmtree::detail
