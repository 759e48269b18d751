#include "tests/formats/properties.hpp"

#include <array>
#include <stdexcept>

#include "tests/formats/reading.hpp"
#include "tools/formats/escape.hpp"
#include "tools/formats/utf8.hpp"
#include "tools/formats/words.hpp"
#include "tools/formats/writer.hpp"

namespace shmtree::formats::testing {
namespace {

unsigned take_number(std::string_view& bytes) {
  if (bytes.empty()) return 0;
  const auto number = static_cast<unsigned char>(bytes.front());
  bytes.remove_prefix(1);
  return number;
}

std::string take_cell(std::string_view& bytes, std::size_t least_size) {
  const std::size_t size = least_size + take_number(bytes) % 12;
  std::string cell(bytes.substr(0, size));
  bytes.remove_prefix(cell.size());
  return cell;
}

ReadOptions options_from(unsigned first, unsigned second) {
  ReadOptions options;
  if (first % 5 != 4) options.format = static_cast<Format>(first % 5);
  constexpr std::array encodings = {"raw", "utf-8", "utf-16le", "windows-1252"};
  if (first / 5 % 8 < encodings.size()) options.encoding = encodings[first / 5 % 8];
  if (first / 40 < 3) options.quoting = static_cast<Quoting>(first / 40);
  options.header = (second & 1U) != 0;
  if ((second & 6U) == 2) options.key_column = Column{.name = "k"};
  if ((second & 6U) == 4) options.value_column = Column{.number = 3};
  options.keys_only = (second & 8U) != 0;
  options.bare_backslashes = (second & 16U) != 0;
  if ((second & 32U) != 0) options.max_line_size = 24;
  if ((second & 192U) == 192) options.database = "a";
  return options;
}

bool reads_back(const Rows& rows, const WriteOptions& written, const ReadOptions& options) {
  std::string text;
  append_prologue(text, written);
  for (const auto& [key, value] : rows) append_row(text, written, key, value);
  append_epilogue(text, written);
  const Reading reading = read(text, options);
  return reading.clean() && reading.rows == rows;
}

}  // namespace

bool reads_alike_in_any_chunks(std::string_view bytes) {
  const unsigned first = take_number(bytes);
  const ReadOptions options = options_from(first, take_number(bytes));
  const std::size_t chunk_size = 1 + take_number(bytes) % 16;
  return read(bytes, options) == read(bytes, options, chunk_size);
}

bool every_format_reads_back(std::string_view bytes) {
  Rows rows;
  while (bytes.size() >= 2) {
    std::string key = take_cell(bytes, 1);
    rows.emplace_back(std::move(key), take_cell(bytes, 0));
  }
  return reads_back(rows, {.format = Format::mdb}, {}) &&
         reads_back(rows, {.format = Format::mdb, .print = true}, {}) &&
         reads_back(rows, {.format = Format::tsv}, {.format = Format::tsv}) &&
         reads_back(rows, {.format = Format::csv}, {.format = Format::csv, .encoding = "raw"});
}

bool escapes_harmlessly(std::string_view bytes) {
  const std::string text = escaped(bytes);
  for (std::string_view rest = text; !rest.empty();) {
    const auto [code, size] = first_character(rest);
    if (code < 0x20 || (code >= 0x7f && code < 0xa0)) return false;
    rest.remove_prefix(size);
  }
  std::string back;
  return text_prefix_size(text) == text.size() && unescape(text, back) && back == bytes;
}

bool words_survive_quoting(std::string_view line) {
  std::vector<std::string> words;
  try {
    words = split_words(line);
  } catch (const std::invalid_argument&) {
    return line.find_first_of("\"'\\") != std::string_view::npos;
  }
  std::string again;
  for (const std::string& word : words) {
    again += " \"";
    for (const char byte : escaped(word)) again.append(byte == '"' ? "\\" : "").push_back(byte);
    again += '"';
  }
  return split_words(again) == words;
}

}  // namespace shmtree::formats::testing
