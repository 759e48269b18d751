// Replacing a file that is open, which may take Windows several steps.
#include <doctest/doctest.h>
#include <windows.h>

#include <filesystem>

#include "tests/libshm/failure_of.hpp"
#include "tests/libshm/marked.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/libshm/win32/substitute.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;
using Move = Substitute<__imp_MoveFileExW>;
using SetInformation = Substitute<__imp_SetFileInformationByHandle>;

constexpr unsigned step_count = 3;

unsigned mark_at(const std::string& name) {
  return mark_of(Segment::open(name, Access::read_only));
}

/// Replaces mark 1 with mark 2, as on FAT, and calls `interruption` after one of the renames.
void replace_interrupted(const std::string& name, unsigned step,
                         const std::function<void()>& interruption) {
  draft_marked(name, 1).publish_replacing();
  const Segment in_use = Segment::open(name, Access::read_only);
  const SetInformation refusal([](auto...) { return failing_with(ERROR_INVALID_PARAMETER); });
  unsigned steps = 0;
  const Move counted([&](auto... arguments) {
    const BOOL moved = Move::real(arguments...);
    if (moved && ++steps == step) interruption();
    return moved;
  });
  draft_marked(name, 2).publish_replacing();
  expect(steps == step_count, "it takes other steps than the known ones");
}

const EntryPoint dying("dying replacer", [](const Arguments& arguments) {
  replace_interrupted(arguments[0], std::stoul(arguments[1]),
                      [] { ::TerminateProcess(::GetCurrentProcess(), 0); });
});

TEST_CASE("between the steps of a replacement the name leads to the old file or the new") {
  for (unsigned step = 1; step <= step_count; ++step) {
    const ScratchName scratch(Place::file);
    unsigned seen = 0;
    replace_interrupted(scratch.str(), step, [&] { seen = mark_at(scratch.str()); });
    CHECK(seen == (step == 1 ? 1 : 2));
    CHECK(mark_at(scratch.str()) == 2);
    CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
  }
}

TEST_CASE("a death at any step of a replacement leaves the old file or the new") {
  for (unsigned step = 1; step <= step_count; ++step) {
    for (const std::string_view next_call : {"open", "publish", "replace", "remove"}) {
      CAPTURE(step);
      CAPTURE(next_call);
      const ScratchName scratch(Place::file);
      const std::string& name = scratch.str();
      REQUIRE(Subprocess(dying, {name, std::to_string(step)}).succeeds());
      if (next_call == "publish") CHECK_FALSE(draft_marked(name, 3).publish());
      if (next_call == "replace") draft_marked(name, 3).publish_replacing();
      if (next_call != "remove") {
        CHECK(mark_at(name) == (next_call == "replace" ? 3 : step == 1 ? 1 : 2));
      }
      CHECK(Segment::remove(name));
      CHECK(failure_of([&] { mark_at(name); }).is(Cause::not_found));
      CHECK(draft_marked(name, 4).publish());
      CHECK(files_in(scratch.folder()) == std::set<std::string>{"index"});
    }
  }
}

TEST_CASE("where Windows can replace an open file in one step, it is asked to") {
  const ScratchName scratch(Place::file);
  draft_marked(scratch.str(), 1).publish_replacing();
  const Segment in_use = Segment::open(scratch.str(), Access::read_only);
  Segment draft = draft_marked(scratch.str(), 2);
  const SetInformation as_on_ntfs([&](HANDLE file, auto kind, void* request, DWORD size) {
    CHECK(static_cast<int>(kind) == 22);
    CHECK(*static_cast<DWORD*>(request) == 3);
    std::filesystem::rename(scratch.str(), scratch.str() + ".old");
    return SetInformation::real(file, FileRenameInfo, request, size);
  });
  draft.publish_replacing();
  CHECK(mark_at(scratch.str()) == 2);
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"index", "index.old"});
}

}  // namespace
}  // namespace shm
