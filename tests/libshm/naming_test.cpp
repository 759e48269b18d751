// Creating, finding, replacing and removing segments.
#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <filesystem>
#include <list>
#include <thread>

#include "libshm/segment.hpp"
#include "tests/libshm/failure_of.hpp"
#include "tests/libshm/marked.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

Segment open(const std::string& name) { return Segment::open(name, Access::read_only); }

bool is_listed(const std::string& name) { return std::ranges::count(Segment::list(), name) == 1; }

TEST_CASE("a draft cannot be seen until it is published") {
  const ScratchName scratch(each_place());
  Segment draft = draft_marked(scratch.str(), 7);
  CHECK(failure_of([&] { open(scratch.str()); }).is(Cause::not_found, scratch.str()));
  CHECK_FALSE(is_listed(scratch.str()));

  REQUIRE(draft.publish());
  CHECK(mark_of(open(scratch.str())) == 7);
  CHECK_FALSE(draft.removed());
  CHECK(is_listed(scratch.str()) == !is_file_name(scratch.str()));
}

TEST_CASE("a segment outlives its last handle") {
  const ScratchName scratch(each_place());
  REQUIRE(draft_marked(scratch.str(), 7).publish());
  CHECK(mark_of(open(scratch.str())) == 7);
}

TEST_CASE("a draft that loses its name leaves the winner alone, and nothing behind") {
  const ScratchName scratch(Place::file);
  REQUIRE(draft_marked(scratch.str(), 1).publish());
  CHECK_FALSE(draft_marked(scratch.str(), 2).publish());
  CHECK(mark_of(open(scratch.str())) == 1);
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
}

constexpr unsigned racer_count = 4;
constexpr unsigned race_count = 20;

struct Races {
  std::atomic<unsigned> arrivals;
  std::array<std::atomic<unsigned>, race_count> wins;
};

void race(const Arguments& arguments) {
  const SharedVariable<Races> races(arguments[1]);
  const auto mark = static_cast<unsigned>(std::stoul(arguments[2]));
  unsigned meetings = 0;
  const auto meet = [&] {
    ++meetings;
    ++races->arrivals;
    while (races->arrivals < meetings * racer_count) std::this_thread::yield();
  };
  for (std::atomic<unsigned>& wins : races->wins) {
    Segment draft = draft_marked(arguments[0], mark);
    meet();
    const bool won = draft.publish();
    if (won) ++wins;
    expect((mark_of(open(arguments[0])) == mark) == won,
           "the name does not lead to the winner's bytes");
    meet();
    if (won) Segment::remove(arguments[0]);
  }
}
const EntryPoint racer("racer", race);

TEST_CASE("of racing creators exactly one wins, and the rest find its bytes") {
  const ScratchName scratch(each_place());
  const ScratchName shared;
  const SharedVariable<Races> races(shared);
  std::list<Subprocess> racers;
  for (unsigned mark = 1; mark <= racer_count; ++mark) {
    racers.emplace_back(racer, Arguments{scratch.str(), shared.str(), std::to_string(mark)});
  }
  for (Subprocess& process : racers) REQUIRE(process.succeeds());
  for (const std::atomic<unsigned>& wins : races->wins) CHECK(wins.load() == 1);
}

const EntryPoint stalled_creator("stalled creator", [](const Arguments& arguments) {
  const Segment draft = draft_marked(arguments[0], 1);
  const Mapping mapping = draft.map(0, mapping_alignment);
  *SharedVariable<std::atomic<bool>>(arguments[1]) = true;
  pause_forever();
});

TEST_CASE("a creator that dies halfway blocks nobody, and its draft is reclaimed") {
  const ScratchName scratch(Place::file);
  const ScratchName shared;
  const SharedVariable<std::atomic<bool>> drafted(shared);
  Subprocess creator(stalled_creator, {scratch.str(), shared.str()});
  wait_until([&] { return drafted->load(); }, "the draft");
  REQUIRE(creator.kill());

  CHECK(failure_of([&] { open(scratch.str()); }).is(Cause::not_found));
  CHECK(draft_marked(scratch.str(), 2).publish());
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
}

TEST_CASE("removing frees the name at once, and does not disturb those attached") {
  const ScratchName scratch(each_place());
  const Segment old = create_segment(scratch.str());
  const Mapping mapping = old.map(0, mapping_alignment);

  CHECK(Segment::remove(scratch.str()));
  CHECK_FALSE(Segment::remove(scratch.str()));
  CHECK(old.removed());
  CHECK_FALSE(is_listed(scratch.str()));

  REQUIRE(draft_marked(scratch.str(), 2).publish());
  CHECK(old.removed());
  mapping.data()[0] = std::byte{1};
  old.commit(mapping_alignment, mapping_alignment);
  CHECK(mark_of(old) == 1);
  CHECK(mark_of(open(scratch.str())) == 2);
}

TEST_CASE("a removed file is gone once its last handle closes") {
  const ScratchName scratch(Place::file);
  {
    const Segment segment = create_segment(scratch.str());
    const Mapping mapping = segment.map(0, mapping_alignment);
    REQUIRE(Segment::remove(scratch.str()));
  }
  CHECK(files_in(scratch.folder()).empty());
}

TEST_CASE("replacing takes the name from a segment, in use or not") {
  const ScratchName scratch(each_place());
  draft_marked(scratch.str(), 1).publish_replacing();
  draft_marked(scratch.str(), 2).publish_replacing();
  const Segment in_use = open(scratch.str());
  Segment newest = draft_marked(scratch.str(), 3);
  newest.publish_replacing();

  CHECK(mark_of(in_use) == 2);
  CHECK(in_use.removed());
  CHECK(mark_of(open(scratch.str())) == 3);
  CHECK_FALSE(newest.removed());
}

const EntryPoint replacer("replacer", [](const Arguments& arguments) {
  for (unsigned mark = 1; mark <= race_count; ++mark) {
    const Segment in_use = open(arguments[0]);
    draft_marked(arguments[0], mark).publish_replacing();
  }
});

TEST_CASE("processes that replace one segment at once all succeed, and it is never missing") {
  const ScratchName scratch(each_place());
  draft_marked(scratch.str(), 0).publish_replacing();
  std::list<Subprocess> racers;
  while (racers.size() < racer_count) racers.emplace_back(replacer, Arguments{scratch.str()});
  for (Subprocess& process : racers) CHECK(process.succeeds());
  CHECK(mark_of(open(scratch.str())) == race_count);
}

TEST_CASE("names that differ only in case or punctuation are different segments") {
  const ScratchName scratch;
  Arguments names;
  for (const char* ending : {"a", "A", "a.", "a ", "%41", "a:b", "*", "?", "\xC3\xA9", "\xFF"}) {
    names.push_back(scratch.str() + ending);
    CHECK(draft_marked(names.back(), names.size()).publish());
  }
  CHECK(std::ranges::is_sorted(Segment::list()));
  for (unsigned mark = 0; const std::string& name : names) {
    CHECK(is_listed(name));
    CHECK(mark_of(open(name)) == ++mark);
    CHECK(Segment::remove(name));
  }
}

TEST_CASE("a name may have 247 bytes") {
  const ScratchName scratch;
  std::string name = scratch.str();
  name.resize(247, 'x');
  CHECK(draft_marked(name, 1).publish());
  CHECK(Segment::remove(name));
}

TEST_CASE("every call refuses a bad name, and says what is wrong with it") {
  const ScratchName scratch(Place::file);
  const std::vector<std::pair<std::string, std::string>> bad_names = {
      {"", "empty"},
      {std::string(248, 'x'), "the limit is 247"},
      {std::string("a\0b", 3), "control character"},
      {"./a\nb", "control character"},
      {scratch.folder(), "directory"},
      {scratch.str() + "/", "directory"},
  };
  for (const auto& bad : bad_names) {
    CAPTURE(bad.second);
    CHECK(failure_of([&] { open(bad.first); }).is(Cause::bad_name, bad.second));
    CHECK(failure_of([&] { draft_marked(bad.first, 1); }).is(Cause::bad_name, bad.second));
    CHECK(failure_of([&] { Segment::remove(bad.first); }).is(Cause::bad_name, bad.second));
  }
  CHECK(files_in(scratch.folder()).empty());
}

TEST_CASE("creating in a missing directory says so") {
  const ScratchName scratch(Place::file);
  const Outcome outcome = failure_of([&] { draft_marked(scratch.str() + "/below", 1); });
  CHECK(outcome.is(Cause::not_found, "directory"));
}

TEST_CASE("a relative name keeps its meaning when the working directory changes") {
  const ScratchName scratch(Place::file);
  const std::filesystem::path original = std::filesystem::current_path();
  std::filesystem::current_path(scratch.folder());
  Segment draft = draft_marked("./index", 1);
  std::filesystem::current_path(original);

  CHECK(draft.publish());
  CHECK_FALSE(draft.removed());
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
}

}  // namespace
}  // namespace shm
