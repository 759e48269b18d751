// The results as tables, and beside the project's targets.
#pragma once

#include <string>
#include <vector>

#include "result.hpp"

namespace bench {

/// Such as "1,000 keys (random), 8-byte values, 2 processes".
std::string in_words(const Shape& shape);
/// With commas, and at least three digits that count.
std::string rounded(double number);

using Line = std::vector<std::string>;
/// The first line is the heading. The columns after `text_columns` hold numbers.
std::string markdown(const std::vector<Line>& lines, std::size_t text_columns);

/// The result of `peer` in the row of `result`, or null.
const Result* beside(const Results& results, const Result& result, std::string_view peer);

/// Each target that was measured, or only those that were missed.
std::string targets_table(const Results& results, bool only_missed);
/// A few figures for the README.
std::string headline_table(const Results& results);

struct Report {
  std::string machine;
  std::string command;
  std::string release_version;  ///< Empty if its library is not known.
  unsigned repeats = 0;
  Results results;

  [[nodiscard]] std::string as_markdown() const;
  [[nodiscard]] std::string as_json() const;
  /// Replaces the paragraph that follows each line `<!-- benchmark: NAME -->` with the table of
  /// that name. The release is left out. Throws if no such table was measured.
  [[nodiscard]] std::string fill_in(const std::string& page) const;
};

}  // namespace bench
