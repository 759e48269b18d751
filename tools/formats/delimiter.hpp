// Telling from its first lines what separates the cells of a CSV file.
#pragma once

#include <span>

#include "tools/formats/columns.hpp"
#include "tools/formats/line_splitter.hpp"

namespace shmtree::formats {

/// A comma, semicolon, tab or bar; `usual` if none fits. Throws BadInput if two fit equally well.
[[nodiscard]] char find_delimiter(std::span<const Line> sample, char usual, const Columns& columns,
                                  Quoting quoting);

}  // namespace shmtree::formats
