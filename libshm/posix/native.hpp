// What a Segment is on Linux, where shared memory is a file in a memory file system.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "libshm/posix/descriptor.hpp"
#include "libshm/segment.hpp"

namespace shm {

struct Segment::Native {
  Native(std::string_view segment_name, std::string file_path, Access allowed);
  Native(const Native&) = delete;
  Native& operator=(const Native&) = delete;
  ~Native();

  /// Takes over the open file, which must be a regular one.
  void adopt(Descriptor opened);
  [[nodiscard]] struct stat status() const;

  std::string name;
  std::string path;        ///< Absolute, so that chdir() changes nothing.
  std::string draft_path;  ///< The name of an unpublished draft that could not do without one.
  /// The mode that a draft will get. Until then it must let its creator open it again.
  std::optional<unsigned> draft_mode;
  Access access;
  Descriptor descriptor;
  FileIdentity identity;
};

/// The absolute path behind a segment's name. Throws if the name is bad.
[[nodiscard]] std::string path_of(std::string_view name);

/// Throws if something other than a regular file is at `path`. Nothing there is fine.
void refuse_special_file(std::string_view name, const std::string& path);

/// Advice: backs with a huge page each aligned 2 MiB of shared memory that ends in (begin, end].
void try_huge_pages(const Segment& segment, std::uint64_t begin, std::uint64_t end) noexcept;

// Named shared memory through Boost.Interprocess. A failure sets errno.
[[nodiscard]] Descriptor open_shared_memory(std::string_view name, Access access);
[[nodiscard]] bool remove_shared_memory(std::string_view name);

}  // namespace shm
