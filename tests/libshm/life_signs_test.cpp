// Signs of life between handles and between processes.
#include "libshm/life_signs.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <thread>
#include <utility>

#include "tests/libshm/failure_of.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

constexpr std::uint32_t sign_count = 2048;
using Pulse = std::atomic<std::uint64_t>;

TEST_CASE("a sign has one holder, among objects and within one") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str());
  LifeSigns first(segment, sign_count);
  LifeSigns second(segment, sign_count);
  CHECK_FALSE(first.is_raised(5));

  REQUIRE(first.try_raise(5));
  CHECK_FALSE(first.try_raise(5));
  CHECK_FALSE(second.try_raise(5));
  second.lower(5);
  CHECK(first.is_raised(5));
  CHECK(second.is_raised(5));
  CHECK_FALSE(second.is_raised(4));
  CHECK_FALSE(second.is_raised(6));

  first.lower(5);
  CHECK_FALSE(second.is_raised(5));
  CHECK(second.try_raise(5));
}

TEST_CASE("closing one handle lowers its own signs and no others") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str());
  LifeSigns staying(segment, sign_count);
  REQUIRE(staying.try_raise(0));
  {
    const Segment other = Segment::open(scratch.str(), Access::read_write);
    LifeSigns leaving(other, sign_count);
    for (std::uint32_t sign = 1; sign < sign_count; ++sign) REQUIRE(leaving.try_raise(sign));
  }
  CHECK(staying.is_raised(0));
  CHECK_FALSE(staying.is_raised(1));
  CHECK(staying.try_raise(sign_count - 1));
}

TEST_CASE("signs last through publishing and removing, and do not lock the bytes") {
  const ScratchName scratch(each_place());
  Segment draft = Segment::draft(scratch.str(), 0600, mapping_alignment);
  LifeSigns creator(draft, sign_count);
  REQUIRE(creator.try_raise(0));
  REQUIRE(draft.publish());
  const Segment attached = Segment::open(scratch.str(), Access::read_write);
  CHECK_NOTHROW(attached.write(0, std::vector<std::byte>(sign_count)));
  REQUIRE(Segment::remove(scratch.str()));

  LifeSigns late(attached, sign_count);
  CHECK(late.is_raised(0));
  CHECK(late.try_raise(1));
  CHECK(creator.is_raised(1));
}

TEST_CASE("a read-only handle sees signs and cannot raise them") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str());
  LifeSigns writer(segment, sign_count);
  REQUIRE(writer.try_raise(1));
  const Segment read_only = Segment::open(scratch.str(), Access::read_only);
  LifeSigns reader(read_only, sign_count);

  CHECK(reader.is_raised(1));
  CHECK_FALSE(reader.is_raised(2));
  CHECK(failure_of([&] { (void)reader.try_raise(2); }).is(Cause::permission_denied));
}

TEST_CASE("a group has members until the last has left, read-only ones included") {
  const ScratchName scratch(each_place());
  const Segment segment = create_segment(scratch.str());
  LifeSigns writer(segment, sign_count);
  REQUIRE(writer.try_raise(1));
  CHECK_FALSE(writer.has_members(1));
  writer.join(1);
  writer.join(1);
  CHECK(writer.has_members(1));
  CHECK_FALSE(writer.has_members(0));
  CHECK_FALSE(writer.has_members(2));

  const Segment read_only = Segment::open(scratch.str(), Access::read_only);
  {
    LifeSigns reader(read_only, sign_count);
    reader.join(1);
    writer.leave(1);
    CHECK(writer.has_members(1));
  }
  CHECK_FALSE(writer.has_members(1));
}

const EntryPoint beating("beating", [](const Arguments& arguments) {
  const SharedVariable<Pulse> pulse(arguments[0]);
  LifeSigns signs(pulse.segment(), sign_count);
  expect(signs.try_raise(3), "the sign is taken");
  signs.join(3);
  while (true) ++*pulse;
});

TEST_CASE("a sign falls when its process is killed, and no store arrives after it") {
  const ScratchName scratch(each_place());
  const SharedVariable<Pulse> pulse(scratch);
  LifeSigns signs(pulse.segment(), sign_count);
  for (int round = 0; round < 5; ++round) {
    *pulse = 0;
    Subprocess holder(beating, {scratch.str()});
    wait_until([&] { return *pulse > 0; }, "a pulse");
    CHECK_FALSE(signs.try_raise(3));
    CHECK(signs.has_members(3));

    std::uint64_t last_beat = 0;
    std::thread watcher([&] {
      while (signs.is_raised(3)) std::this_thread::yield();
      last_beat = *pulse;
    });
    CHECK(holder.kill());
    watcher.join();
    CHECK(pulse->load() == last_beat);
    CHECK_FALSE(signs.has_members(3));
  }
  CHECK(signs.try_raise(3));
}

TEST_CASE("a stopped process keeps its sign") {
  const ScratchName scratch;
  const SharedVariable<Pulse> pulse(scratch);
  LifeSigns signs(pulse.segment(), sign_count);
  Subprocess holder(beating, {scratch.str()});
  wait_until([&] { return *pulse > 0; }, "a pulse");

  holder.stop();
  std::uint64_t seen = 0;
  int still_for = 0;
  wait_until(
      [&] {
        still_for = std::exchange(seen, pulse->load()) == *pulse ? still_for + 1 : 0;
        return still_for == 50;
      },
      "the stop");
  CHECK(signs.is_raised(3));
  CHECK_FALSE(signs.try_raise(3));
  holder.resume();
  wait_until([&] { return *pulse > seen; }, "a pulse");
}

const EntryPoint observer("observer", [](const Arguments& arguments) {
  const SharedVariable<Pulse> looks(arguments[0]);
  const LifeSigns signs(looks.segment(), sign_count);
  while (true) *looks += signs.is_raised(3) || signs.has_members(0) ? 0 : 1;
});

TEST_CASE("looking at a sign never makes it seem raised") {
  const ScratchName scratch;
  const SharedVariable<Pulse> looks(scratch);
  LifeSigns signs(looks.segment(), sign_count);
  const Subprocess looking(observer, {scratch.str()});
  wait_until([&] { return *looks > 0; }, "a look");
  for (int round = 0; round < 300; ++round) {
    REQUIRE_FALSE(signs.is_raised(3));
    REQUIRE_FALSE(signs.has_members(0));
    REQUIRE(signs.try_raise(3));
    signs.lower(3);
  }
}

}  // namespace
}  // namespace shm
