// The rules for names, and the wording of failures, that every platform shares.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace shm {

/// What a shared-memory object's name starts with.
inline constexpr std::string_view object_prefix = "shmtree.";
/// What the name of a draft starts with, where it needs one.
inline constexpr std::string_view temporary_prefix = ".shmtree-draft.";
/// A directory entry has at most 255 bytes.
inline constexpr std::size_t max_object_name_size = 255 - object_prefix.size();
inline constexpr std::size_t max_file_name_size = 4095;

/// Throws Cause::bad_name unless `name` is fit for a segment.
void check_name(std::string_view name);

/// Most unlikely to be the same in two calls, by any processes.
[[nodiscard]] std::uint64_t unique_number() noexcept;

/// A directory entry for a draft: hidden, unlikely to be taken, and never that of a segment.
[[nodiscard]] std::string temporary_name();

/// For a read that wanted the bytes up to `end`, and met the end of the segment first.
[[noreturn]] void fail_as_cut_short(std::string_view name, std::uint64_t end);

[[nodiscard]] std::string in_quotes(std::string_view name);
/// "256 GiB", or "1000 bytes" where no larger unit divides it.
[[nodiscard]] std::string size_in_words(std::uint64_t bytes);

}  // namespace shm
