// Converting text to UTF-8 with the system's tables. For programs: the library does not link this.
#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace shm {

class Transcoder {
 public:
  /// Takes names such as "utf-16le" and "windows-1252". Throws Failure for one that is not known.
  explicit Transcoder(const std::string& encoding);
  Transcoder(const Transcoder&) = delete;
  Transcoder& operator=(const Transcoder&) = delete;
  ~Transcoder();

  /// Moves text from the front of `input` to the end of `output`. Returns false at bytes that are
  /// not in the encoding. Unless this is the `last` call, it may leave a tail for the next one.
  [[nodiscard]] bool convert(std::string_view& input, std::string& output, bool last);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace shm
