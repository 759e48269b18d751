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
  constexpr std::array pieces = {
      ","sv,  ";"sv,  "\t"sv, "|"sv,   "\""sv,   "\""sv,           "'"sv,        "\n"sv,
      "\n"sv, "\r"sv, " "sv,  "\n "sv, "\\"sv,   "\\\\"sv,         "\\x41"sv,    "\\5c"sv,
      "k"sv,  "6b"sv, "é"sv,  "\0"sv,  "sep="sv, "\xef\xbb\xbf"sv, "\xff\xfe"sv, "\nDATA=END\n"sv};
  std::string input;
  for (int byte = 0; byte < 3; ++byte) input += static_cast<char>(random());
  if (random() % 8 == 0) input += "VERSION=3\nformat=print\nHEADER=END\n ";
  if (random() % 8 == 0) input += "VERSION=3\nHEADER=END\n ";
  for (auto count = random() % 40; count > 0; --count) {
    if (random() % 8 == 0) input += static_cast<char>(random());
    input += pieces[random() % pieces.size()];
  }
  return input;
}

void holds_for_random_inputs(bool (*property)(std::string_view)) {
  std::mt19937_64 random(shmtree::testing::seed());
  for (int trial = 0; trial < 10'000; ++trial) {
    const std::string input = random_input(random);
    REQUIRE_MESSAGE(property(input), escaped(input));
  }
}

TEST_CASE("What is read does not depend on where the chunks end") {
  holds_for_random_inputs(reads_alike_in_any_chunks);
}

TEST_CASE("Any rows come back from every format") {
  holds_for_random_inputs(every_format_reads_back);
}

TEST_CASE("Any bytes escape to harmless text, and back") {
  holds_for_random_inputs(escapes_harmlessly);
}

TEST_CASE("The words of a batch can always be quoted") {
  holds_for_random_inputs(words_survive_quoting);
}

}  // namespace
}  // namespace shmtree::formats::testing
