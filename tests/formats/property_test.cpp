#include <doctest/doctest.h>

#include <array>
#include <random>

#include "tests/formats/properties.hpp"
#include "tests/support/scratch.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::formats::testing {
namespace {

using namespace std::string_view_literals;

/// Mostly the bytes that mean something to one of the parsers.
std::string random_input(std::mt19937_64& random) {
  constexpr std::array pieces = {","sv,
                                 ";"sv,
                                 "\t"sv,
                                 "|"sv,
                                 "\""sv,
                                 "\""sv,
                                 "'"sv,
                                 "\n"sv,
                                 "\n"sv,
                                 "\r"sv,
                                 " "sv,
                                 "\n "sv,
                                 "\\"sv,
                                 "\\\\"sv,
                                 "\\x41"sv,
                                 "\\5c"sv,
                                 "k"sv,
                                 "6b"sv,
                                 "é"sv,
                                 "\0"sv,
                                 "sep="sv,
                                 "\xef\xbb\xbf"sv,
                                 "\xff\xfe"sv,
                                 "\nDATA=END\n"sv,
                                 "\n#"sv,
                                 "\\N"sv,
                                 "\n\\.\n"sv,
                                 "2"sv,
                                 "shmtree\n"sv,
                                 "\n{\"k\":1,\"3\":[{}]}\n"sv,
                                 "\n{\"key_hex\":\"6b\"}\n"sv};
  std::string input;
  for (int byte = 0; byte < 4; ++byte) input += static_cast<char>(random());
  if (random() % 8 == 0) input += "VERSION=3\nformat=print\nHEADER=END\n ";
  if (random() % 8 == 0) input += "VERSION=3\nHEADER=END\n ";
  for (auto count = random() % 40; count > 0; --count) {
    if (random() % 8 == 0) input += static_cast<char>(random());
    input += pieces[random() % pieces.size()];
  }
  return input;
}

std::string random_json_value(std::mt19937_64& random, int depth) {
  constexpr std::array scalars = {
      "null", "true", "-7", "1.50", "2e3", R"("")", R"("[\"\u00e9\n:")"};
  if (depth == 0 || random() % 3 == 0) return scalars[random() % scalars.size()];
  const bool object = random() % 2 == 0;
  std::string text = object ? "{" : "[ ";
  for (auto left = random() % 4; left > 0; --left) {
    if (object) text += "\"" + std::to_string(left) + "{\" : ";
    text += random_json_value(random, depth - 1) + (left > 1 ? " ," : "");
  }
  return text + (object ? "}" : "]");
}

/// Now and then with a byte missing.
std::string random_json(std::mt19937_64& random) {
  std::string text = random_json_value(random, 3);
  if (random() % 4 == 0) text.erase(random() % text.size(), 1);
  return text;
}

void holds_for_random_inputs(bool (*property)(std::string_view),
                             std::string (*make_input)(std::mt19937_64&) = random_input) {
  std::mt19937_64 random(shmtree::testing::seed());
  for (int trial = 0; trial < 10'000; ++trial) {
    const std::string input = make_input(random);
    REQUIRE_MESSAGE(property(input), escaped(input));
  }
}

TEST_CASE("What is read does not depend on where the chunks end") {
  holds_for_random_inputs(reads_alike_in_any_chunks);
}

TEST_CASE("Any rows come back from every format") {
  holds_for_random_inputs(every_format_reads_back);
}

TEST_CASE("JSON is stored with the meaning that it had, or refused") {
  holds_for_random_inputs(json_keeps_its_meaning, random_json);
}

TEST_CASE("Any bytes escape to harmless text, and back") {
  holds_for_random_inputs(escapes_harmlessly);
}

TEST_CASE("The words of a batch can always be quoted") {
  holds_for_random_inputs(words_survive_quoting);
}

}  // namespace
}  // namespace shmtree::formats::testing
