// The bytes of a segment: growing, mapping, reading and writing.
#include "libshm/segment.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <filesystem>

#include "tests/libshm/failure_of.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20U;
constexpr std::uint64_t reach = 1024 * mebibyte;
constexpr std::uint64_t far_away = reach - mebibyte;

const EntryPoint grower("grower", [](const Arguments& arguments) {
  const Segment segment = Segment::open(arguments[0], Access::read_write);
  segment.commit(far_away, mebibyte);
  segment.map(far_away, mebibyte).data()[mebibyte - 1] = std::byte{42};
});

TEST_CASE("bytes that another process commits appear in mappings made before") {
  const ScratchName scratch(each_place());
  const Mapping writable = create_segment(scratch.str()).map(0, reach);
  const Mapping readable = Segment::open(scratch.str(), Access::read_only).map(0, reach);
  REQUIRE(Subprocess(grower, {scratch.str()}).succeeds());

  CHECK(writable.data()[reach - 1] == std::byte{42});
  writable.data()[far_away] = std::byte{43};
  CHECK(readable.data()[reach - 1] == std::byte{42});
  CHECK(readable.data()[far_away] == std::byte{43});
}

TEST_CASE("committing gives zeros, keeps old bytes and never shrinks") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str());
  CHECK(segment.size() == mapping_alignment);
  const std::vector old(mapping_alignment, std::byte{9});
  segment.write(0, old);

  segment.commit(0, mebibyte);
  segment.commit(100, 1000);
  segment.commit(2 * mebibyte, 0);
  REQUIRE(segment.size() == mebibyte);
  std::vector expected = old;
  expected.resize(mebibyte);
  std::vector found(mebibyte, std::byte{1});
  segment.read(0, found);
  CHECK(std::ranges::equal(found, expected));
}

TEST_CASE("mappings, reads and writes see the same bytes") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str(), 2 * mapping_alignment);
  const Mapping second_half = segment.map(mapping_alignment, mapping_alignment);
  second_half.data()[0] = std::byte{1};
  segment.write(mapping_alignment + 1, std::array{std::byte{2}});
  second_half.prefault(1, 5000);
  segment.sync();

  std::array<std::byte, 3> found = {};
  segment.read(mapping_alignment - 1, found);
  CHECK(found == std::array{std::byte{0}, std::byte{1}, std::byte{2}});
  CHECK(second_half.data()[1] == std::byte{2});
}

TEST_CASE("a mapping that has been moved from is empty") {
  const ScratchName scratch;
  std::array<Mapping, 2> mappings = {create_segment(scratch.str()).map(0, mapping_alignment)};
  std::byte* const data = mappings[0].data();
  mappings[1] = std::move(mappings[0]);
  CHECK(mappings[0].data() == nullptr);
  CHECK(mappings[1].data() == data);
  CHECK(data[0] == std::byte{0});
}

TEST_CASE("reading past the end is a failure, not a short read") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str());
  std::array<std::byte, 2> bytes = {};
  CHECK(failure_of([&] { segment.read(mapping_alignment - 1, bytes); }).is(Cause::other, "cut"));
}

TEST_CASE("a read-only segment can be neither written nor grown") {
  const ScratchName scratch(each_place());
  create_segment(scratch.str());
  const Segment segment = Segment::open(scratch.str(), Access::read_only);
  CHECK(
      failure_of([&] { segment.write(0, std::array{std::byte{1}}); }).is(Cause::permission_denied));
  CHECK(failure_of([&] { segment.commit(0, mebibyte); }).is(Cause::permission_denied));
  CHECK(segment.map(0, reach).data()[0] == std::byte{0});
  CHECK(segment.size() == mapping_alignment);
}

TEST_CASE("a segment has the mode that it was given") {
  const ScratchName scratch(each_place());
  for (const unsigned mode : {0600U, 0604U}) {
    Segment::draft(scratch.str(), mode, 1).publish_replacing();
    CHECK(Segment::open(scratch.str(), Access::read_only).mode() == mode);
  }
}

TEST_CASE("a file keeps its origin when it is published or renamed, and a copy has another") {
  const ScratchName scratch(Place::file);
  const auto origin_of = [](const std::string& name) {
    return Segment::open(name, Access::read_only).origin();
  };
  Origin origin;
  {
    Segment draft = Segment::draft(scratch.str(), 0600, mapping_alignment);
    origin = draft.origin();
    draft.commit(0, mapping_alignment);
    REQUIRE(draft.publish());
  }
  std::filesystem::copy_file(scratch.str(), scratch.str() + ".copy");
  std::filesystem::rename(scratch.str(), scratch.str() + ".moved");
  CHECK(origin.digest != 0);
  CHECK(is_same_origin(origin, origin_of(scratch.str() + ".moved")));
  CHECK_FALSE(is_same_origin(origin, origin_of(scratch.str() + ".copy")));
}

}  // namespace
}  // namespace shm
