// The assertions that the tests of the readers share.
#pragma once

#include <doctest/doctest.h>

#include "tests/formats/reading.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::formats::testing {

inline const ReadOptions lines = {.format = Format::lines};
inline const ReadOptions csv = {.format = Format::csv};
inline const ReadOptions tsv = {.format = Format::tsv};

inline ReadOptions by_name(Format format, const char* key, const char* value) {
  return {
      .format = format, .key_column = Column{.name = key}, .value_column = Column{.name = value}};
}

inline std::string spelled(const Rows& rows) {
  std::string text;
  for (const auto& [key, value] : rows) text += "[" + escaped(key) + "|" + escaped(value) + "]";
  return text;
}

inline void gives(std::string_view input, const ReadOptions& options, const Rows& rows) {
  INFO(escaped(input));
  const Reading reading = read(input, options);
  CHECK(reading.fault.empty());
  CHECK(reading.bad_rows.empty());
  CHECK(spelled(reading.rows) == spelled(rows));
}

inline void says(const std::string& message, int line, std::string_view words) {
  INFO(message);
  CHECK(message.starts_with(std::to_string(line) + ": "));
  CHECK(message.find(words) != std::string::npos);
}

inline void says(const std::vector<std::string>& messages, int line, std::string_view words) {
  REQUIRE(messages.size() == 1);
  says(messages.front(), line, words);
}

inline void gives_in_silence(std::string_view input, const ReadOptions& options, const Rows& rows) {
  gives(input, options, rows);
  for (const std::string& note : read(input, options).notes) FAIL_CHECK(note);
}

}  // namespace shmtree::formats::testing
