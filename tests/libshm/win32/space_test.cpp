// Disk space on Windows: holes, quotas and flushes.
#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <span>
#include <vector>

#include "libshm/life_signs.hpp"
#include "libshm/segment.hpp"
#include "tests/libshm/failure_of.hpp"
#include "tests/libshm/shared_variable.hpp"
#include "tests/libshm/win32/substitute.hpp"
#include "tests/support/subprocess.hpp"

#include <winioctl.h>

namespace shm {
namespace {

using namespace shmtree::testing;

constexpr std::uint64_t page = 4096;
constexpr std::uint64_t mebibyte = std::uint64_t{1} << 20U;
constexpr std::uint64_t default_reach = std::uint64_t{256} << 30U;

using Flush = Substitute<__imp_FlushViewOfFile>;
using Control = Substitute<__imp_DeviceIoControl>;
using Section = Substitute<__imp_CreateFileMappingW>;

/// A file whose first pages hold data, and whose other pages are a hole.
Segment sparse_segment(const ScratchName& scratch, std::uint64_t data_size, std::uint64_t length) {
  Segment segment = Segment::draft(scratch.str(), 0600, length);
  std::ranges::fill_n(segment.map(0, length).data(), static_cast<std::ptrdiff_t>(data_size),
                      std::byte{1});
  return segment;
}

std::uint64_t bytes_flushed_by_commit(const Segment& segment, std::uint64_t size) {
  std::uint64_t flushed = 0;
  const Flush flush([&](const void* data, SIZE_T part) {
    flushed += part;
    return Flush::real(data, part);
  });
  segment.commit(0, size);
  return flushed;
}

Section quota_of(std::uint64_t limit) {
  return Section([limit](HANDLE file, SECURITY_ATTRIBUTES* rights, DWORD protection, DWORD high,
                         DWORD low, const wchar_t* name) -> HANDLE {
    if ((std::uint64_t{high} << 32U | low) <= limit) {
      return Section::real(file, rights, protection, high, low, name);
    }
    ::SetLastError(ERROR_DISK_FULL);
    return nullptr;
  });
}

auto free_space_of(std::uint64_t in_quota, std::uint64_t on_disk) {
  return Substitute<__imp_GetDiskFreeSpaceExW>(
      [=](const wchar_t*, ULARGE_INTEGER* available, ULARGE_INTEGER*, ULARGE_INTEGER* free) {
        if (available != nullptr) available->QuadPart = in_quota;
        if (free != nullptr) free->QuadPart = on_disk;
        return TRUE;
      });
}

/// Answers as NTFS does for a file of which only the even pages are allocated.
BOOL allocate_even_pages(HANDLE, DWORD code, void* in, DWORD, void* out, DWORD room, DWORD* size,
                         OVERLAPPED*) {
  REQUIRE(code == FSCTL_QUERY_ALLOCATED_RANGES);
  const auto question = *static_cast<FILE_ALLOCATED_RANGE_BUFFER*>(in);
  auto* answer = static_cast<FILE_ALLOCATED_RANGE_BUFFER*>(out);
  constexpr LONGLONG stride = 2 * page;
  *size = 0;
  for (LONGLONG offset = question.FileOffset.QuadPart / stride * stride;
       offset < question.FileOffset.QuadPart + question.Length.QuadPart; offset += stride) {
    if (*size + sizeof question > room) return failing_with(ERROR_MORE_DATA);
    answer->FileOffset.QuadPart = offset;
    answer++->Length.QuadPart = page;
    *size += sizeof question;
  }
  return TRUE;
}

TEST_CASE("committing writes only the pages that the file system has not allocated") {
  const ScratchName scratch(Place::file);
  const Segment segment = sparse_segment(scratch, 0, 4 * mebibyte);
  const Control control(allocate_even_pages);
  CHECK(bytes_flushed_by_commit(segment, 3 * mebibyte) == 3 * mebibyte / 2);
  CHECK(bytes_flushed_by_commit(segment, page) == 0);
}

TEST_CASE("where the file system does not say, committing writes only the pages of zeros") {
  const ScratchName scratch(Place::file);
  const Segment segment = sparse_segment(scratch, mebibyte + 1, 64 * mebibyte);
  const Control control([](auto...) { return failing_with(ERROR_INVALID_FUNCTION); });
  CHECK(bytes_flushed_by_commit(segment, mebibyte) == 0);
  CHECK(bytes_flushed_by_commit(segment, 20 * mebibyte) == 19 * mebibyte - page);
}

constexpr std::uint64_t contested_pages = 2048;

struct Contest {
  std::atomic<std::uint64_t> commits;
};

const EntryPoint committer("committer", [](const Arguments& arguments) {
  const Segment segment = Segment::open(arguments[0], Access::read_write);
  const SharedVariable<Contest> contest(arguments[1]);
  for (;; ++contest->commits) segment.commit(0, contested_pages * page);
});

TEST_CASE("committing undoes no store that another process makes meanwhile") {
  const ScratchName scratch(Place::file);
  const ScratchName shared;
  const SharedVariable<Contest> contest(shared);
  Segment segment = sparse_segment(scratch, 0, 64 * mebibyte);
  REQUIRE(segment.publish());
  const Mapping mapping = segment.map(0, contested_pages * page);
  const Subprocess process(committer, {scratch.str(), shared.str()});

  // Each page keeps going back to zeros, so it is often taken for a hole and then stored to.
  std::uint64_t undone = 0;
  char expected = 0;
  wait_until(
      [&] {
        for (int round = 0; round < 101; ++round, expected ^= 1) {
          for (std::uint64_t number = 0; number < contested_pages; ++number) {
            const std::atomic_ref first(*reinterpret_cast<char*>(mapping.data() + number * page));
            undone += first.exchange(expected == 0 ? 1 : 0) != expected ? 1 : 0;
          }
        }
        return contest->commits >= 30;
      },
      "the commits");
  CHECK(undone == 0);
}

TEST_CASE("filling holes needs room on the disk for them alone, and none in the quota") {
  const ScratchName scratch(Place::file);
  const Segment segment = sparse_segment(scratch, 4 * mebibyte, 64 * mebibyte);
  const auto space = free_space_of(0, mebibyte);
  CHECK_NOTHROW(segment.commit(0, 5 * mebibyte));
  CHECK(failure_of([&] {
          segment.commit(8 * mebibyte, 2 * mebibyte);
        }).is(Cause::no_space, "add 2 MiB"));
}

TEST_CASE("a quota below the maximum size refuses only a view that is larger than it") {
  const ScratchName scratch(Place::file);
  const Section quota = quota_of(8 * mebibyte);
  const Segment segment = Segment::draft(scratch.str(), 0600, default_reach);
  segment.commit(0, mebibyte);
  segment.map(0, 2 * mebibyte).data()[0] = std::byte{1};
  CHECK(segment.size() == 2 * mebibyte);

  const Outcome refusal = failure_of([&] { return segment.map(0, default_reach); });
  for (const char* words : {"256 GiB", "quota", "--max-size", "pool store"}) {
    CHECK(refusal.is(Cause::no_space, words));
  }
  CHECK(failure_of([&] { segment.commit(0, 9 * mebibyte); }).is(Cause::no_space, "add 7 MiB"));
}

TEST_CASE("a refusal for any other reason names the size and a remedy too") {
  const ScratchName scratch(Place::file);
  const Segment segment = create_segment(scratch.str(), mebibyte);
  const Section section([](auto...) -> HANDLE {
    ::SetLastError(ERROR_INVALID_PARAMETER);
    return nullptr;
  });
  const Outcome mapping = failure_of([&] { return segment.map(0, default_reach); });
  CHECK(mapping.is(Cause::other, "map 256 GiB"));
  CHECK(mapping.is(Cause::other, "error 87); create the index with a smaller"));
  const Outcome growth = failure_of([&] { segment.commit(0, 3 * mebibyte); });
  CHECK(growth.is(Cause::other, "add 2 MiB"));
  CHECK(growth.is(Cause::other, "check its disk"));
}

TEST_CASE("a sync fails if either of its flushes does, but not for a flush that must wait") {
  const ScratchName scratch(Place::file);
  const Segment segment = create_segment(scratch.str());
  const Mapping mapping = segment.map(0, mapping_alignment);
  const auto sync = [&] { segment.sync(); };
  SUBCASE("of the view") {
    const Flush flush([](auto...) { return failing_with(ERROR_IO_DEVICE); });
    CHECK(failure_of(sync).is(Cause::other, "cannot sync"));
  }
  SUBCASE("of the file") {
    const Substitute<__imp_FlushFileBuffers> flush(
        [](HANDLE) { return failing_with(ERROR_DISK_FULL); });
    CHECK(failure_of(sync).is(Cause::no_space, "cannot sync"));
  }
  SUBCASE("while the system writes the same pages") {
    int calls = 0;
    const Flush flush([&](auto...) { return ++calls > 3 || failing_with(ERROR_LOCK_VIOLATION); });
    CHECK_NOTHROW(sync());
    CHECK(calls == 4);
  }
}

TEST_CASE("a writer hands its own pages to the system before it is seen to have left a group") {
  const ScratchName scratch(Place::file);
  const Segment leaving = create_segment(scratch.str());
  const Segment staying = Segment::open(scratch.str(), Access::read_write);
  const Mapping own = leaving.map(0, mapping_alignment);
  const Mapping other = staying.map(0, mapping_alignment);
  LifeSigns member(leaving, 1);
  const LifeSigns watcher(staying, 1);
  member.join(0);

  std::vector<void*> released;
  const Substitute<__imp_VirtualUnlock> release([&](void* data, SIZE_T) {
    if (watcher.has_members(0)) released.push_back(data);
    return failing_with(ERROR_NOT_LOCKED);
  });
  member.leave(0);
  CHECK(released == std::vector<void*>{own.data()});
}

}  // namespace
}  // namespace shm
