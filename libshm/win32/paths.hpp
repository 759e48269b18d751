// Where on Windows the file behind a name is.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace shm {

/// From UTF-8. Throws Cause::bad_name for anything else.
[[nodiscard]] std::wstring widen(std::string_view text);

/// The folder of the named segments, ending in a backslash. It may not exist yet.
[[nodiscard]] std::wstring object_folder();
/// The name that a file in that folder stands for, if any.
[[nodiscard]] std::optional<std::string> name_of_object(std::wstring_view file);

/// Absolute, and free of the limit of 260 characters. Throws if the name is bad, or is a folder's.
[[nodiscard]] std::wstring path_of(std::string_view name);
/// With its last backslash.
[[nodiscard]] std::wstring folder_of(const std::wstring& path);

}  // namespace shm
