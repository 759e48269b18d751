// Turning a file's bytes into UTF-8, and refusing to guess a legacy encoding.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "libshm/transcoder.hpp"
#include "tools/formats/line_splitter.hpp"
#include "tools/formats/rows.hpp"

namespace shmtree::formats {

/// Throws BadInput as Decoder would, for a caller that wants to know before it starts.
void require_known_encoding(const std::optional<std::string>& encoding);

[[nodiscard]] bool is_raw(const std::optional<std::string>& encoding);

/// Drops a byte-order mark, and converts what is not UTF-8 already. Throws BadInput.
class Decoder {
 public:
  Decoder(std::optional<std::string> encoding, LineSplitter& lines, RowSink& sink);

  void feed(std::string_view chunk);
  void finish();

 private:
  void start();
  void check_for_text() const;
  void convert(bool last);

  std::optional<std::string> encoding_;
  LineSplitter& lines_;
  RowSink& sink_;
  std::unique_ptr<shm::Transcoder> transcoder_;
  bool started_ = false;
  std::string waiting_;  // Too few bytes to tell the file by, or the start of a character.
  std::string converted_;
};

}  // namespace shmtree::formats
