// A Markdown table that also lines up on a terminal.
#pragma once

#include <iosfwd>
#include <string>
#include <vector>

namespace bench {

struct Table {
  using Line = std::vector<std::string>;

  std::string title;
  std::string note;
  Line heading;
  std::size_t text_columns = 1;  ///< The columns after these are aligned to the right.
  std::vector<Line> lines = {};
};

/// A table without lines is left out.
std::ostream& operator<<(std::ostream& out, const Table& table);

}  // namespace bench
