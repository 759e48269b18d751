// Knowing by its first bytes a file that is not text, to say what would read it.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace shmtree::formats {

/// Whether more bytes could change what binary_file_advice() says of a file that starts so. Text
/// is let through early, since the rest of a pipe may be long in coming.
[[nodiscard]] bool may_yet_prove_binary(std::string_view start);

/// Such as "compressed with xz; try: xzcat FILE | ...", or nothing if the kind is not known.
[[nodiscard]] std::optional<std::string> binary_file_advice(std::string_view start);

}  // namespace shmtree::formats
