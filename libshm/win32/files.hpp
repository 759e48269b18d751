// Opening, renaming and deleting files by their paths. A call that fails sets the last error.
#pragma once

#include <string>
#include <string_view>

#include "libshm/win32/native.hpp"

namespace shm {

Handle open_file(const std::wstring& path, DWORD rights, DWORD sharing = share_all,
                 DWORD flags = 0);
[[nodiscard]] FileIdentity identity_of(const Handle& file, std::string_view name);
/// Whether `named` is the segment's file.
[[nodiscard]] bool is_file_of(const Segment::Native& segment, const Handle& named);

[[nodiscard]] std::wstring hidden_path_beside(const std::wstring& path);
/// Durably.
bool rename_file(const std::wstring& from, const std::wstring& to, DWORD flags = 0);
/// The file goes when its last user has closed it. Of a symbolic link, only the link goes.
void discard(const std::wstring& path);
void discard_if_unused(const std::wstring& path);
/// Frees the name at once, and discards the file.
bool remove_file(const std::wstring& path);

}  // namespace shm
