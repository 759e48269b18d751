#include <algorithm>
#include <string>

#include "engine/tree/allocate.hpp"

namespace shmtree::detail {

std::uint64_t commit_room(const Attachment& index, std::uint64_t pages) {
  const Geometry& geometry = index.geometry;
  if (pages > geometry.max_pages) {
    throw Error(ErrorCode::full,
                index.title() + " is full at its maximum size of " +
                    std::to_string(geometry.max_size) +
                    " bytes; erase some keys, or move them to an index with a larger maximum size");
  }
  // Whole huge pages, so that the kernel can use them.
  constexpr std::uint64_t chunk = std::uint64_t{2} << 20U;
  const std::uint64_t begin = geometry.size_with(index.allocator().committed.load());
  const std::uint64_t least = geometry.size_with(pages);
  const std::uint64_t ample =
      std::min((least + chunk - 1) / chunk * chunk, geometry.size_with(geometry.max_pages));
  const auto commit_to = [&](std::uint64_t end) {
    if (end > begin) index.segment.commit(begin, end - begin);
    return std::max(begin, end);
  };
  try {
    return commit_to(ample);
  } catch (const shm::Failure& failure) {
    if (failure.cause() != shm::Cause::no_space) throw;
    return commit_to(least);
  }
}

}  // namespace shmtree::detail
