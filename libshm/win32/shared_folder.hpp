// The folder in which every user's named segments are.
#pragma once

#include <string>
#include <string_view>

namespace shm {

/// Makes the folder if it is missing. Where the caller is allowed to, it also takes from the
/// folder's owner the power to delete other users' files. `name` is for messages.
void prepare_shared_folder(const std::wstring& folder, std::string_view name);

}  // namespace shm
