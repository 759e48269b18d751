// Cutting a stream into lines, wherever its chunks happen to end.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace shmtree::formats {

struct Line {
  std::uint64_t number = 0;
  std::string_view text;
  std::string_view ending;  ///< LF, CRLF, CR, or nothing at the end of the input.
};

class LineSink {
 public:
  virtual ~LineSink() = default;
  virtual void line(const Line& line) = 0;
  /// Comes in place of line(), as soon as the limit is passed.
  virtual void overlong_line(std::uint64_t number, const std::string& reason) = 0;
  virtual void finish() {}
};

/// Never holds more than `limit` bytes.
class LineSplitter {
 public:
  LineSplitter(LineSink& sink, std::size_t limit) : sink_(sink), limit_(limit) {}

  void feed(std::string_view chunk);
  void finish();

  void set_limit(std::size_t limit) { limit_ = limit; }
  /// Of the line that the next byte belongs to.
  [[nodiscard]] std::uint64_t line_number() const { return number_ + (after_return_ ? 1 : 0); }

 private:
  void hold(std::string_view piece);
  void end_line(std::string_view last_piece, std::string_view ending);

  LineSink& sink_;
  std::size_t limit_;
  std::uint64_t number_ = 1;
  std::string held_;           // The part of this line that came in earlier chunks.
  bool after_return_ = false;  // The last chunk ended in a CR, which an LF may yet follow.
  bool overlong_ = false;
};

}  // namespace shmtree::formats
