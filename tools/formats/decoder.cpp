#include "tools/formats/decoder.hpp"

#include <array>
#include <utility>

#include "libshm/failure.hpp"
#include "tools/formats/binary_files.hpp"
#include "tools/formats/utf8.hpp"

namespace shmtree::formats {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view bytes;
  std::string_view meaning;
};

constexpr std::size_t longest_signature = 4;

// UTF-32's mark starts as UTF-16's does, so it comes first.
constexpr std::array byte_order_marks = {
    Signature{"\xff\xfe\0\0"sv, "utf-32le"}, Signature{"\0\0\xfe\xff"sv, "utf-32be"},
    Signature{"\xff\xfe", "utf-16le"},       Signature{"\xfe\xff", "utf-16be"},
    Signature{"\xef\xbb\xbf", "utf-8"},
};

bool is_utf8(const std::string& encoding) {
  const std::u32string name = fold_case(encoding);
  return name == U"UTF-8" || name == U"UTF8" || name == U"UTF-8-SIG";
}

std::unique_ptr<shm::Transcoder> transcoder_for(const std::optional<std::string>& encoding) {
  if (!encoding || is_raw(encoding) || is_utf8(*encoding)) return nullptr;
  try {
    return std::make_unique<shm::Transcoder>(*encoding);
  } catch (const shm::Failure& failure) {
    throw BadInput(1, failure.what());
  }
}

/// In UTF-16 most text has a NUL in every other byte, on the side that tells the byte order.
std::string advice_on_nuls(std::string_view start) {
  const std::size_t first = start.find('\0');
  const char* raw = ", or --encoding raw to take the bytes as they are";
  if (start.find(std::string(2, '\0')) != std::string_view::npos) {
    return std::string(
               "this file starts with NUL bytes, so it is probably not text; export its rows as "
               "text, or give --encoding if it is UTF-32") +
           raw;
  }
  return std::string("a NUL byte suggests UTF-16 without a byte-order mark; give ") +
         (first % 2 == 0 ? "--encoding utf-16be" : "--encoding utf-16le") + raw;
}

}  // namespace

void require_known_encoding(const std::optional<std::string>& encoding) {
  transcoder_for(encoding);
}

bool is_raw(const std::optional<std::string>& encoding) {
  return encoding && fold_case(*encoding) == U"RAW";
}

Decoder::Decoder(std::optional<std::string> encoding, LineSplitter& lines, RowSink& sink)
    : encoding_(std::move(encoding)),
      lines_(lines),
      sink_(sink),
      transcoder_(transcoder_for(encoding_)) {}

void Decoder::feed(std::string_view chunk) {
  if (started_ && !transcoder_) return lines_.feed(chunk);
  waiting_ += chunk;
  const bool can_tell = waiting_.size() >= longest_signature && !may_yet_prove_binary(waiting_);
  if (started_ || can_tell) convert(false);
}

void Decoder::finish() {
  convert(true);
  lines_.finish();
}

void Decoder::start() {
  if (is_raw(encoding_)) return check_for_text();
  for (const auto& [mark, encoding] : byte_order_marks) {
    if (!waiting_.starts_with(mark)) continue;
    waiting_.erase(0, mark.size());
    encoding_ = encoding;
    transcoder_ = transcoder_for(encoding_);
    return;
  }
  check_for_text();
}

// Stops at once where every row would be bad for the same reason. But one who names an encoding may
// have keys that start with any bytes.
void Decoder::check_for_text() const {
  const std::optional<std::string> advice = binary_file_advice(waiting_);
  if (encoding_) {
    if (advice) sink_.note(1, "this file was read as text, but seems to be " + *advice);
    return;
  }
  if (advice) throw BadInput(1, "this file is " + *advice);
  const std::string_view start = std::string_view(waiting_).substr(0, longest_signature);
  if (start.find('\0') != std::string_view::npos) throw BadInput(1, advice_on_nuls(start));
}

void Decoder::convert(bool last) {
  if (!std::exchange(started_, true)) start();
  if (!transcoder_) return lines_.feed(std::exchange(waiting_, {}));

  std::string_view rest = waiting_;
  converted_.clear();
  const bool sound = transcoder_->convert(rest, converted_, last);
  lines_.feed(converted_);
  if (!sound) {
    throw BadInput(lines_.line_number(),
                   "these bytes are not " + encoding_.value_or("") +
                       "; the file is cut short, or needs another --encoding");
  }
  waiting_.erase(0, waiting_.size() - rest.size());
}

}  // namespace shmtree::formats
