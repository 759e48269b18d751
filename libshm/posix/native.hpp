// What a Segment is on Linux, where shared memory is a file in a memory file system.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "libshm/posix/descriptor.hpp"
#include "libshm/posix/permissions.hpp"
#include "libshm/segment.hpp"

namespace shm {

struct Segment::Native {
  Native(std::string_view segment_name, std::string file_path, Access allowed);
  Native(const Native&) = delete;
  Native& operator=(const Native&) = delete;
  ~Native();

  /// Takes over the open file, which must be a regular one.
  void adopt(Descriptor opened);
  /// The file's descriptor, opened anew if the program has closed it. -1, with errno, on failure.
  [[nodiscard]] int try_number() const noexcept;
  /// The same, but it throws.
  [[nodiscard]] int number() const;
  /// Another description of the file, with locks of its own. Empty, with errno, on failure.
  [[nodiscard]] Descriptor open_again() const noexcept;
  [[nodiscard]] struct stat status() const;
  /// Refuses what the kernel would answer with SIGXFSZ, which kills.
  void require_writable(std::string_view action, std::uint64_t offset, std::uint64_t size) const;

  std::string name;
  std::string path;        ///< Absolute, so that chdir() changes nothing.
  std::string draft_path;  ///< The name of an unpublished draft that could not do without one.
  /// The mode that a draft will get. Until then it must let its creator open it again.
  std::optional<unsigned> draft_mode;
  std::optional<Permissions> draft_permissions;
  Access access;
  FileIdentity identity;
  std::uint64_t birth = 0;
  /// Read before the file is opened, so that it needs no descriptor to spare.
  std::uint64_t boot_id;

 private:
  [[nodiscard]] Descriptor open_by_name() const noexcept;
  [[nodiscard]] int open_flags() const noexcept;

  mutable Descriptor descriptor_;
};

// Advice to madvise(), from Linux 5.14, which older C libraries lack.
inline constexpr int populate_read = 22;
inline constexpr int populate_write = 23;

// Each is 0 if the host or the file system does not tell.
[[nodiscard]] std::uint64_t read_boot_id(std::string_view for_name);
[[nodiscard]] std::uint64_t birth_of(int number) noexcept;

/// A descriptor of the segment that no parent or child of this process shares, if the segment has
/// signs of life. Otherwise its ordinary one.
[[nodiscard]] int unshared_number_of(const Segment::Native& segment);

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
