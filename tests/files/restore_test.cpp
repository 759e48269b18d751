// Restoring sound snapshots, and refusing all others.
#include <doctest/doctest.h>

#include <boost/crc.hpp>
#include <cstring>
#include <random>
#include <thread>

#include "engine/snapshot/format.hpp"
#include "tests/files/samples.hpp"

namespace shmtree::testing {
namespace {

struct WithSnapshot {
  explicit WithSnapshot(std::uint64_t keys = 3000) : entries(fill(index, keys)) {
    index.snapshot(file);
  }

  /// The error for a snapshot with these bytes. Nothing may be left of the attempt.
  ErrorCode refusal_of(const std::string& bytes) const {
    write_file(beside(folder, "bad"), bytes);
    const ErrorCode code =
        code_from([&] { return restore(target.str(), beside(folder, "bad"), small_index); });
    REQUIRE(code_from([&] { return Index::open(target.str()); }) == ErrorCode::no_such_index);
    return code;
  }

  ScratchName source;
  ScratchName target;
  ScratchName folder{Place::file};
  std::string file = beside(folder, "snapshot");
  Index index = Index::create(source.str(), {.node_bits = 11, .max_threads = 8});
  EntryMap entries;
};

TEST_CASE("the checksum is CRC-32C, at every length and when it is continued") {
  std::mt19937_64 random(seed());
  CHECK(detail::crc32c("123456789") == 0xE3069283);
  for (std::string bytes; bytes.size() < 200; bytes.push_back(static_cast<char>(random()))) {
    boost::crc_optimal<32, 0x1EDC6F41, 0xFFFFFFFF, 0xFFFFFFFF, true, true> reference;
    reference.process_bytes(bytes.data(), bytes.size());
    const std::size_t cut = random() % (bytes.size() + 1);
    REQUIRE(detail::crc32c(bytes.substr(cut), detail::crc32c(bytes.substr(0, cut))) ==
            reference.checksum());
  }
}

TEST_CASE_FIXTURE(WithSnapshot, "a snapshot restores at any node size and on any store") {
  entries["largest"] = std::string(max_value_size, 'x');
  entries[std::string("\0\xFF", 2)] = "";
  for (const auto& [key, value] : entries) index.put(key, value);
  CHECK(index.snapshot(file) == entries.size());
  unsigned node_bits = 9;
  for (const StoreChoice& choice :
       {every_store[0], every_store[3], every_store[2], every_store[1]}) {
    CAPTURE(choice.name);
    const ScratchName name(choice.place);
    const Options options = choice.with({.node_bits = std::min(node_bits, 20U)});
    const Index restored = restore(name.str(), file, options);
    CHECK(restored.node_size() == 1U << options.node_bits);
    CHECK(entries_of(Index::open(name.str(), options)) == entries);
    expect_sound(restored);
    node_bits += 4;
  }
}

TEST_CASE("a restored index has full leaves") {
  const WithSnapshot sample(40'000);
  const Statistics figures = statistics(restore(sample.target.str(), sample.file));
  CHECK(figures.levels[0].used_bytes > figures.levels[0].nodes * figures.node_size * 3 / 4);
  CHECK(figures.nodes_free < 10);
}

TEST_CASE("a snapshot that is cut at any byte, altered at any byte or made longer is refused") {
  const WithSnapshot sample(12);
  const std::string whole = read_file(sample.file);
  for (std::size_t at = 0; at < whole.size(); ++at) {
    CAPTURE(at);
    REQUIRE(sample.refusal_of(whole.substr(0, at)) == ErrorCode::corrupt);
    std::string altered = whole;
    altered[at] = static_cast<char>(altered[at] ^ (1 << (at % 8)));
    REQUIRE(sample.refusal_of(altered) == ErrorCode::corrupt);
  }
  CHECK(sample.refusal_of(whole + '\0') == ErrorCode::corrupt);
}

TEST_CASE("damage in the last block leaves the index that was to be replaced as it is") {
  const WithSnapshot sample(20'000);
  std::string bytes = read_file(sample.file);
  REQUIRE(bytes.size() > 2 * detail::full_block_size);
  bytes.back() ^= 1;
  write_file(sample.file, bytes);
  CHECK(code_from([&] {
          return restore(sample.source.str(), sample.file, {}, IfExists::replace);
        }) == ErrorCode::corrupt);
  CHECK_FALSE(sample.index.removed());
}

TEST_CASE_FIXTURE(WithSnapshot, "a snapshot of a newer format is refused as that") {
  std::string bytes = read_file(file);
  auto header = detail::load<detail::SnapshotHeader>(bytes.data());
  header.format_version = detail::SnapshotHeader::current_format + 1;
  header.checksum = header.computed_checksum();
  detail::store(bytes.data(), header);
  CHECK(refusal_of(bytes) == ErrorCode::unsupported_format);
}

TEST_CASE_FIXTURE(WithSnapshot, "a key that is too long for the new nodes is named by its size") {
  index.put(std::string(400, 'k'), "value");
  index.snapshot(file);
  const Error error = error_from([&] { restore(target.str(), file, small_index); });
  CHECK(error.code() == ErrorCode::key_too_long);
  CHECK(std::strstr(error.what(), "400 bytes") != nullptr);
}

TEST_CASE_FIXTURE(WithSnapshot, "restore replaces only when asked, and only an index") {
  index.put("newer", "value");
  CHECK(code_from([&] { return restore(source.str(), file); }) == ErrorCode::already_exists);
  CHECK(code_from([&] { return restore(file, file, {}, IfExists::replace); }) ==
        ErrorCode::not_an_index);
  CHECK(code_from([&] { return restore(target.str(), file + "-missing"); }) ==
        ErrorCode::invalid_argument);

  CHECK(entries_of(restore(source.str(), file, {}, IfExists::replace)) == entries);
  CHECK(index.removed());
  CHECK(index.get("newer") == "value");
}

TEST_CASE("a restore that is killed at any time leaves the whole index or none") {
  const WithSnapshot sample(20'000);
  std::mt19937_64 random(seed());
  for (int round = 0; round < 15; ++round) {
    Child restorer([&] { restore(sample.folder.str(), sample.file); });
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 20'000));
    restorer.kill();
    if (std::filesystem::exists(sample.folder.str())) {
      REQUIRE(Index::open(sample.folder.str()).count() == sample.entries.size());
      remove(sample.folder.str());
    }
    // A kill just before the rename leaves a staged draft, which the next one removes.
    REQUIRE(files_beside(sample.folder).size() <= 2);
  }
  restore(sample.folder.str(), sample.file);
  remove(sample.folder.str());
  CHECK(files_beside(sample.folder) == std::set<std::string>{"snapshot"});
}

}  // namespace
}  // namespace shmtree::testing
