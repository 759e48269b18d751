// What the suites measure and the reports show.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace bench {

/// What something is measured on.
struct Shape {
  std::string keys = {};       ///< The key set, if there is one.
  std::uint64_t count = 0;     ///< Of the keys, or else of the calls.
  std::size_t value_size = 0;  ///< 0 if the workload makes its own values.
  unsigned processes = 1;

  bool operator==(const Shape&) const = default;
};

/// One quantity of one peer: a cell of a table.
struct Result {
  std::string table;
  std::string workload;
  std::string unit;
  Shape shape;
  std::string peer;
  std::vector<double> runs = {};
  bool capped = false;  ///< A time cap ended a pass before its last key.

  [[nodiscard]] bool is_in_row_of(const Result& other) const {
    return table == other.table && workload == other.workload && unit == other.unit &&
           shape == other.shape;
  }
};

using Results = std::vector<Result>;

}  // namespace bench
