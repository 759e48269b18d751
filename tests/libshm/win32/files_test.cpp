// What only Windows does with a segment's file.
#include <doctest/doctest.h>
#include <windows.h>

#include <array>

#include "libshm/segment.hpp"
#include "tests/libshm/failure_of.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/libshm/win32/substitute.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

constexpr std::uint64_t default_reach = std::uint64_t{256} << 30U;

TEST_CASE("a short file is stretched to the default maximum size when it is mapped") {
  const ScratchName scratch(Place::file);
  create_segment(scratch.str());
  const Segment segment = Segment::open(scratch.str(), Access::read_write);
  const Mapping mapping = segment.map(0, default_reach);
  segment.commit(default_reach - mapping_alignment, mapping_alignment);
  mapping.data()[default_reach - 1] = std::byte{1};

  std::byte last = {};
  segment.read(default_reach - 1, {&last, 1});
  CHECK(last == std::byte{1});
  CHECK(segment.size() == default_reach);
}

TEST_CASE("a file does not outgrow the view of a read-only handle") {
  const ScratchName scratch(Place::file);
  const Segment writer = create_segment(scratch.str());
  const auto grow = [&] { writer.commit(mapping_alignment, mapping_alignment); };
  {
    const Segment reader = Segment::open(scratch.str(), Access::read_only);
    const Mapping view = reader.map(0, default_reach);
    CHECK(failure_of(grow).is(Cause::other, "read-only handle"));
  }
  CHECK_NOTHROW(grow());
}

const EntryPoint logger("logger", [](const Arguments& arguments) {
  // A value that Windows is about to give out again, as that of a closed console would be.
  HANDLE closed = ::CreateEventW(nullptr, FALSE, FALSE, nullptr);
  ::SetStdHandle(STD_ERROR_HANDLE, closed);
  ::CloseHandle(closed);
  const Segment segment = Segment::open(arguments[0], Access::read_write);
  DWORD written = 0;
  ::WriteFile(::GetStdHandle(STD_ERROR_HANDLE), "log", 3, &written, nullptr);
});

TEST_CASE("what is written to a closed standard handle does not reach a segment") {
  const ScratchName scratch(Place::file);
  const Segment segment = create_segment(scratch.str());
  REQUIRE(Subprocess(logger, {scratch.str()}).succeeds());
  std::array<std::byte, 3> found = {};
  segment.read(0, found);
  CHECK(found == std::array<std::byte, 3>{});
}

TEST_CASE("deleting never follows a symbolic link") {
  const ScratchName scratch(Place::file);
  create_segment(scratch.str());
  int deletions = 0;
  using Opening = Substitute<__imp_CreateFileW>;
  const Opening opening([&](LPCWSTR path, DWORD rights, DWORD sharing, auto* security,
                            DWORD disposition, DWORD flags, HANDLE model) {
    if ((flags & FILE_FLAG_DELETE_ON_CLOSE) != 0) {
      ++deletions;
      CHECK((flags & FILE_FLAG_OPEN_REPARSE_POINT) != 0);
    }
    return Opening::real(path, rights, sharing, security, disposition, flags, model);
  });
  CHECK(Segment::remove(scratch.str()));
  CHECK(deletions == 1);
  CHECK(files_in(scratch.folder()).empty());
}

TEST_CASE("a folder that may not be listed is not called empty") {
  const Substitute<__imp_FindFirstFileW> refusal([](auto...) {
    ::SetLastError(ERROR_ACCESS_DENIED);
    return INVALID_HANDLE_VALUE;
  });
  CHECK(failure_of([] { (void)Segment::list(); }).is(Cause::permission_denied, "list"));
}

TEST_CASE("a backslash makes a name a path, and a path must be UTF-8 and no device") {
  const ScratchName scratch(Place::file);
  create_segment(scratch.folder() + "\\\xC3\xA9");
  CHECK(files_in(scratch.folder()) == std::set<std::string>{"\xC3\xA9"});
  CHECK(failure_of([&] { create_segment(scratch.str() + "\xFF"); }).is(Cause::bad_name, "UTF-8"));
  CHECK(failure_of([] { create_segment("./NUL"); }).is(Cause::bad_name, "device"));
}

TEST_CASE("a name that is too long once it is escaped says how it is counted") {
  CHECK(failure_of([] { create_segment(std::string(100, 'X')); }).is(Cause::bad_name, "as 3"));
}

}  // namespace
}  // namespace shm
