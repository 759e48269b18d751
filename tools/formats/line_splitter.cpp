#include "tools/formats/line_splitter.hpp"

#include <algorithm>
#include <utility>

namespace shmtree::formats {

void LineSplitter::feed(std::string_view chunk) {
  if (chunk.empty()) return;
  std::size_t start = 0;
  if (std::exchange(after_return_, false)) {
    start = chunk.front() == '\n' ? 1 : 0;
    end_line({}, start == 1 ? "\r\n" : "\r");
  }
  // Each position is kept until it is passed, so a file without CRs is searched for one only once.
  std::size_t next_feed = chunk.find('\n', start);
  std::size_t next_return = chunk.find('\r', start);
  for (std::size_t end = 0; (end = std::min(next_feed, next_return)) != std::string_view::npos;) {
    if (end == next_return && end + 1 == chunk.size()) {
      after_return_ = true;
      chunk.remove_suffix(1);
      break;
    }
    const std::size_t width = end == next_return && next_feed == end + 1 ? 2 : 1;
    end_line(chunk.substr(start, end - start), chunk.substr(end, width));
    start = end + width;
    if (next_feed < start) next_feed = chunk.find('\n', start);
    if (next_return < start) next_return = chunk.find('\r', start);
  }
  hold(chunk.substr(start));
}

void LineSplitter::finish() {
  if (after_return_ || !held_.empty()) end_line({}, after_return_ ? "\r" : "");
  sink_.finish();
}

void LineSplitter::hold(std::string_view piece) {
  if (overlong_) return;
  if (held_.size() + piece.size() > limit_) {
    overlong_ = true;
    held_.clear();
    sink_.overlong_line(
        number_, "the line is longer than the limit of " + std::to_string(limit_) + " bytes");
    return;
  }
  // Growing by doubling would have a long line in memory twice. Untouched capacity costs nothing.
  constexpr std::size_t long_line = 1U << 20U;
  if (held_.size() > long_line) held_.reserve(std::min(limit_, 128 * long_line));
  held_ += piece;
}

void LineSplitter::end_line(std::string_view last_piece, std::string_view ending) {
  std::string_view text = last_piece;
  if (!held_.empty() || last_piece.size() > limit_) {
    hold(last_piece);
    text = held_;
  }
  if (!std::exchange(overlong_, false)) sink_.line({number_, text, ending});
  held_.clear();
  ++number_;
}

}  // namespace shmtree::formats
