// Each kind of bad input has its own error, which names the cause, and changes nothing.
#include <doctest/doctest.h>

#include <fstream>
#include <limits>
#include <tuple>

#include "engine/format/superblock.hpp"
#include "tests/engine/fixture.hpp"

namespace shmtree::testing {
namespace {

using detail::Identity;

void expect_error(ErrorCode code, std::string_view cause, const std::function<void()>& action) {
  const Error error = error_from(action);
  INFO(std::string(error.what()));
  CHECK(error.code() == code);
  CHECK(mentions(error, cause));
}

void expect_open_error(ErrorCode code, std::string_view cause, const std::string& name) {
  expect_error(code, cause, [&] { std::ignore = Index::open(name); });
}

std::string bytes_of(const std::string& file) {
  std::string bytes(std::filesystem::file_size(file), '\0');
  std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

void expect_every_call_refuses(Index& index, const std::string& key, ErrorCode code,
                               std::string_view cause) {
  std::array<std::optional<std::string>, 1> values;
  const std::vector<std::function<void()>> calls = {
      [&] { std::ignore = index.get(key); },
      [&] { std::ignore = index.contains(key); },
      [&] { index.get_many(std::array{std::string_view(key)}, values); },
      [&] { index.put(key, "value"); },
      [&] {
        index.put_many(std::array{EntryView{"good", "value"}, EntryView{key, "value"}});
      },
      [&] { index.put_if_absent(key, "value"); },
      [&] { index.replace(key, "value"); },
      [&] { index.compare_and_swap(key, "old", "new"); },
      [&] { index.exchange(key, "value"); },
      [&] { index.add(key, 1); },
      [&] { index.erase(key); },
      [&] { index.erase_if_equal(key, "value"); },
  };
  for (const auto& call : calls) expect_error(code, cause, call);
}

TEST_CASE("an empty key and one past the limit are refused by every call, and never cut") {
  for (const unsigned node_bits : {9, 10, 11, 20}) {
    Fixture fixture(node_bits);
    const std::size_t limit = fixture.index.max_key_size();
    CHECK((limit == 511) == (node_bits >= 11));
    const std::string longest(limit, 'k');
    fixture.index.put(longest, "kept");
    expect_every_call_refuses(fixture.index, "", ErrorCode::empty_key, "empty");
    expect_every_call_refuses(fixture.index, longest + 'k', ErrorCode::key_too_long,
                              std::to_string(limit));
    CHECK((entries_of(fixture.index) == EntryMap{{longest, "kept"}}));
  }
}

TEST_CASE("bounds and prefixes may be longer than any key") {
  Fixture fixture(9);
  for (const char* key : {"a", "k", "z"}) fixture.index.put(key, "value");
  const std::string bound(5000, 'k');
  CHECK(fixture.index.floor(bound).value().key == "k");
  CHECK(fixture.index.ceiling(bound).value().key == "z");
  CHECK_FALSE(fixture.index.pop_last(bound).has_value());
  CHECK(fixture.index.erase_range({.from = bound}) == 1);
}

TEST_CASE("a value of 16 MiB is taken, and one byte more is refused") {
  Fixture fixture;
  std::string value(max_value_size + 1, 'v');
  expect_error(ErrorCode::value_too_large, "16 MiB", [&] { fixture.index.put("key", value); });
  CHECK(expect_sound(fixture.index).nodes == 2);
  value.pop_back();
  fixture.index.put("key", value);
  CHECK((fixture.index.get("key") == value));
}

TEST_CASE("a value that does not fit in the index leaves the old one, and no page behind") {
  Fixture fixture(12, 4 * mebibyte);
  fixture.index.put("key", "old");
  expect_error(ErrorCode::full, std::to_string(4 * mebibyte),
               [&] { fixture.index.put("key", std::string(4 * mebibyte, 'v')); });
  CHECK(fixture.index.get("key") == "old");
  CHECK(expect_sound(fixture.index).nodes == 2);
}

TEST_CASE("add refuses what is no number, and a sum that overflows") {
  Fixture fixture;
  Index& index = fixture.index;
  for (const std::string text : {"", "abc", "1.5", " 1", "1 ", "0x10", "--1", "+-1", "+"}) {
    index.put("key", text);
    expect_error(ErrorCode::not_a_number, "number", [&] { index.add("key", 1); });
    CHECK(index.get("key") == text);
  }
  for (const auto& [text, delta] :
       {std::pair("9223372036854775807", 1), std::pair("-9223372036854775808", -1),
        std::pair("9223372036854775808", 0)}) {
    index.put("key", text);
    expect_error(ErrorCode::overflow, "64", [&, delta = delta] { index.add("key", delta); });
    CHECK(index.get("key") == text);
  }
  CHECK(index.add("missing", -5) == -5);
}

TEST_CASE("a row-id has 48 bits and 6 bytes") {
  Fixture fixture;
  fixture.index.put_row_id("key", max_row_id);
  expect_error(ErrorCode::invalid_argument, "48",
               [&] { fixture.index.put_row_id("key", max_row_id + 1); });
  CHECK(fixture.index.get_row_id("key") == max_row_id);
  fixture.index.put("key", "7 bytes");
  expect_error(ErrorCode::not_a_number, "6",
               [&] { std::ignore = fixture.index.get_row_id("key"); });
}

TEST_CASE("options out of range create nothing") {
  const ScratchName name;
  const auto refused = [&](std::string_view cause, const Options& options) {
    expect_error(ErrorCode::invalid_argument, cause, [&] { Index::create(name.str(), options); });
  };
  refused("9 to 20", {.node_bits = 8});
  refused("9 to 20", {.node_bits = 21});
  refused("maximum size", {.max_size = 0});
  refused("maximum size", {.max_size = std::numeric_limits<std::uint64_t>::max()});
  refused("mode", {.mode = 01000});
  refused("65535", {.max_threads = 65536});
  refused("timeout", {.timeout = std::chrono::milliseconds(-1)});
  refused("upgrade", {.reserved = {1}});
  CHECK_FALSE(remove(name.str()));
}

TEST_CASE("a bad name, a missing index and a taken name each have their own error") {
  for (const std::string& name : {std::string(), std::string(300, 'n'), std::string("a\0b", 3)}) {
    expect_open_error(ErrorCode::bad_name, "name", name);
  }
  for (const Place place : {Place::shared_memory, Place::file}) {
    const ScratchName name(place);
    expect_open_error(ErrorCode::no_such_index, name.str(), name.str());
    Index::create(name.str(), {.max_size = mebibyte}).put("key", "value");
    expect_error(ErrorCode::already_exists, name.str(),
                 [&] { Index::create(name.str(), {.max_size = mebibyte}); });
    CHECK(Index::open(name.str()).get("key") == "value");
  }
}

TEST_CASE("a file that is not an index is neither opened, replaced nor removed") {
  const ScratchName name(Place::file);
  for (const std::string& text :
       {std::string(), std::string("notes"), std::string(mebibyte, 'x')}) {
    std::ofstream(name.str(), std::ios::binary) << text;
    expect_open_error(ErrorCode::not_an_index, "not a shmtree index", name.str());
    expect_error(ErrorCode::not_an_index, name.str(), [&] { Index::open_or_create(name.str()); });
    expect_error(ErrorCode::not_an_index, name.str(), [&] { remove(name.str()); });
    CHECK((bytes_of(name.str()) == text));
  }
}

TEST_CASE("a newer format, an unknown feature, a bad header and a cut file are refused unchanged") {
  const ScratchName name(Place::file);
  Index::create(name.str(), {.max_size = mebibyte}).put("key", "value");
  const std::string sound = bytes_of(name.str());
  const auto with_byte = [&](std::size_t offset, char byte) {
    return std::string(sound).replace(offset, 1, 1, byte);
  };
  const auto refused = [&](ErrorCode code, std::string_view cause, const std::string& bytes) {
    std::ofstream(name.str(), std::ios::binary) << bytes;
    expect_open_error(code, cause, name.str());
    CHECK((bytes_of(name.str()) == bytes));
  };
  refused(ErrorCode::unsupported_format, "upgrade",
          with_byte(offsetof(Identity, format_version), Identity::current_format + 1));
  refused(ErrorCode::unsupported_format, "upgrade",
          with_byte(offsetof(Identity, required_features) + 7, 1));
  refused(ErrorCode::corrupt, "header", with_byte(offsetof(Identity, node_bits), 40));
  refused(ErrorCode::corrupt, "cut short", sound.substr(0, sound.size() / 4));
}

}  // namespace
}  // namespace shmtree::testing
