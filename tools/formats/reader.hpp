// Reading rows from a stream in any format: bytes to text, text to lines, and lines to rows.
#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "tools/formats/decoder.hpp"
#include "tools/formats/line_splitter.hpp"
#include "tools/formats/read_options.hpp"
#include "tools/formats/rows.hpp"

namespace shmtree::formats {

/// What the extension of a file's name says, if anything.
[[nodiscard]] std::optional<Format> format_of_file(std::string_view path);

/// The rows do not depend on where the chunks end. Every call may throw BadInput.
class Reader final : private LineSink {
 public:
  Reader(ReadOptions options, RowSink& sink);

  void feed(std::string_view chunk) { decoder_.feed(chunk); }
  void end_of_input() { decoder_.finish(); }

 private:
  void line(const Line& line) override;
  void overlong_line(std::uint64_t number, const std::string& reason) override;
  void finish() override { parser_->finish(); }
  void use(Format format);

  ReadOptions options_;
  RowSink& sink_;
  LineSplitter splitter_;
  Decoder decoder_;
  std::unique_ptr<LineSink> parser_;
};

}  // namespace shmtree::formats
