#include "tools/formats/decoder.hpp"

#include <array>
#include <utility>

#include "libshm/failure.hpp"
#include "tools/formats/rows.hpp"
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

constexpr std::array containers = {
    Signature{"\x1f\x8b", "compressed with gzip; pipe it through zcat, and give --format"},
    Signature{"\x28\xb5\x2f\xfd",
              "compressed with zstd; pipe it through zstdcat, and give --format"},
    Signature{"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"},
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

/// Stops at once where every row would be bad for the same reason.
void refuse_if_not_text(std::string_view head) {
  for (const auto& [bytes, meaning] : containers) {
    if (head.starts_with(bytes)) throw BadInput(1, "this file is " + std::string(meaning));
  }
  const std::size_t zero = head.substr(0, longest_signature).find('\0');
  if (zero == std::string_view::npos) return;
  throw BadInput(1, std::string("a NUL byte suggests UTF-16 without a byte-order mark; give ") +
                        (zero % 2 == 0 ? "--encoding utf-16be" : "--encoding utf-16le") +
                        ", or --encoding raw to take the bytes as they are");
}

}  // namespace

void require_known_encoding(const std::optional<std::string>& encoding) {
  transcoder_for(encoding);
}

bool is_raw(const std::optional<std::string>& encoding) {
  return encoding && fold_case(*encoding) == U"RAW";
}

Decoder::Decoder(std::optional<std::string> encoding, LineSplitter& lines)
    : encoding_(std::move(encoding)), lines_(lines), transcoder_(transcoder_for(encoding_)) {}

void Decoder::feed(std::string_view chunk) {
  if (started_ && !transcoder_) return lines_.feed(chunk);
  waiting_ += chunk;
  if (started_ || waiting_.size() >= longest_signature) convert(false);
}

void Decoder::finish() {
  convert(true);
  lines_.finish();
}

void Decoder::start() {
  if (is_raw(encoding_)) return;
  for (const auto& [mark, encoding] : byte_order_marks) {
    if (!waiting_.starts_with(mark)) continue;
    waiting_.erase(0, mark.size());
    encoding_ = encoding;
    transcoder_ = transcoder_for(encoding_);
    return;
  }
  if (!encoding_) refuse_if_not_text(waiting_);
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
