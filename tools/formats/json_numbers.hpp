// Takes the numbers out of a JSON parser's hands. It would write -0 as 0, and refuse both 1e400 and
// the NaN and Infinity that Python writes.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace shmtree::formats {

class JsonNumbers {
 public:
  /// `json` need not be valid, and must outlive this.
  explicit JsonNumbers(std::string_view json);

  /// The text with each number made a 0 and spaces, so that every other byte keeps its place.
  [[nodiscard]] std::string_view masked() const { return masked_; }
  /// How the next of those was spelled. In text that is not valid, such as 1x, a parser may find a
  /// number more before it stops.
  std::string_view next() { return taken_ < spellings_.size() ? spellings_[taken_++] : ""; }

 private:
  std::string masked_;
  std::vector<std::string_view> spellings_;
  std::size_t taken_ = 0;
};

}  // namespace shmtree::formats
