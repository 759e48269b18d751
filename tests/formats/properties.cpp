#include "tests/formats/properties.hpp"

#include <nlohmann/json.hpp>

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

ReadOptions options_from(std::string_view& bytes) {
  const unsigned first = take_number(bytes);
  const unsigned second = take_number(bytes);
  const unsigned third = take_number(bytes);
  ReadOptions options;
  if (first % 6 != 5) options.format = static_cast<Format>(first % 6);
  constexpr std::array encodings = {"raw", "utf-8", "utf-16le", "windows-1252"};
  if (first / 6 % 8 < encodings.size()) options.encoding = encodings[first / 6 % 8];
  if (third % 8 < 4) options.quoting = static_cast<Quoting>(third % 8);
  options.header = (second & 1U) != 0;
  if ((second & 6U) == 2) options.key_column = Column{.name = "k"};
  if ((second & 6U) == 4) options.value_column = Column{.number = 3, .name = "3"};
  if ((second & 6U) == 6) options.key_column = Column{.number = 2, .name = "2"};
  options.keys_only = (second & 8U) != 0;
  options.bare_backslashes = (second & 16U) != 0;
  if ((second & 32U) != 0) options.max_line_size = 24;
  if ((second & 192U) == 192) options.database = "a";
  if ((third & 8U) != 0) options.comment = "#";
  options.allow_short_rows = (third & 16U) != 0;
  options.skip_lines = (third & 96U) == 96 ? 1 : 0;
  return options;
}

bool reads_back(const Rows& rows, const WriteOptions& written, const ReadOptions& options) {
  std::string text;
  append_prologue(text, written);
  for (const auto& [key, value] : rows) append_row(text, written, {key, value});
  append_epilogue(text, written);
  const Reading reading = read(text, options);
  return reading.clean() && reading.rows == rows;
}

}  // namespace

bool reads_alike_in_any_chunks(std::string_view bytes) {
  const ReadOptions options = options_from(bytes);
  const std::size_t chunk_size = 1 + take_number(bytes) % 16;
  return read(bytes, options) == read(bytes, options, chunk_size);
}

bool every_format_reads_back(std::string_view bytes) {
  Rows rows;
  while (bytes.size() >= 2) {
    std::string key = take_cell(bytes, 1);
    rows.emplace_back(std::move(key), take_cell(bytes, 0));
  }
  using enum OutputFormat;
  return reads_back(rows, {.format = mdb}, {}) &&
         reads_back(rows, {.format = mdb, .print = true}, {}) &&
         reads_back(rows, {.format = tsv}, {.format = Format::tsv}) &&
         reads_back(rows, {.format = csv}, {.format = Format::csv, .encoding = "raw"}) &&
         reads_back(rows, {.format = jsonl}, {.format = Format::jsonl}) &&
         reads_back(rows, {.format = jsonl, .ascii = true}, {.format = Format::jsonl});
}

bool json_keeps_its_meaning(std::string_view text) {
  using Json = nlohmann::json;
  if (text.find_first_of(std::string_view("\r\n\0", 3)) != std::string_view::npos) return true;
  const std::string line = std::string(R"({"key":"k","value":[)").append(text).append("]}");
  const Reading reading =
      read(line, {.format = Format::jsonl, .value_column = Column{.name = "."}});
  if (!Json::accept(line)) return reading.rows.empty() && !reading.clean();
  // The text may also have closed the array, and given a second key.
  if (reading.rows.empty()) return !reading.clean() && !Json::accept("[" + std::string(text) + "]");
  return Json::parse(reading.rows.front().second) == Json::parse(line);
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
