#include <utility>

#include "tools/formats/parsers.hpp"
#include "tools/formats/text_check.hpp"

namespace shmtree::formats {
namespace {

class LinesParser final : public LineSink {
 public:
  LinesParser(const ReadOptions& options, RowSink& sink)
      : sink_(sink),
        text_check_(options.encoding, sink),
        header_due_(options.header),
        watch_for_tabs_(!options.format) {}

  void line(const Line& line) override {
    if (line.text.empty() || std::exchange(header_due_, false)) return;
    if (const auto fault = text_check_.fault(line.text)) return sink_.bad_row(line.number, *fault);
    if (watch_for_tabs_ && line.text.find('\t') != std::string_view::npos) {
      watch_for_tabs_ = false;
      sink_.note(line.number,
                 "the whole line was taken as a key, tab and all; for keys and values, give "
                 "--format tsv");
    }
    text_check_.watch_padding(line.number, line.text);
    sink_.row(line.number, line.text, std::to_string(line.number));
  }

  void overlong_line(std::uint64_t number, const std::string& reason) override {
    sink_.bad_row(number, reason);
  }

 private:
  RowSink& sink_;
  TextCheck text_check_;
  bool header_due_;
  bool watch_for_tabs_;
};

}  // namespace

std::unique_ptr<LineSink> lines_parser(const ReadOptions& options, RowSink& sink) {
  return std::make_unique<LinesParser>(options, sink);
}

}  // namespace shmtree::formats
