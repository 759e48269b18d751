// A disk that is really full: a small tmpfs that only one process can see.
#include <doctest/doctest.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <fstream>

#include "tests/files/samples.hpp"

namespace shmtree::testing {
namespace {

bool enter_own_mount_namespace() {
  if (::unshare(CLONE_NEWNS) != 0) {
    const std::string user = "0 " + std::to_string(::geteuid()) + " 1";
    const std::string group = "0 " + std::to_string(::getegid()) + " 1";
    if (::unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) return false;
    std::ofstream("/proc/self/setgroups") << "deny";
    std::ofstream("/proc/self/uid_map") << user;
    std::ofstream("/proc/self/gid_map") << group;
  }
  return ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0;
}

void take_all_room(const std::string& file) {
  std::ofstream ballast(file, std::ios::app);
  while (ballast << std::string(4096, 'x') << std::flush) {
  }
}

void fill_the_disk(const ScratchName& name, const Options& options) {
  write_file(beside(name, "ballast"), std::string(1 << 20U, 'x'));
  Index index = Index::create(name.str(), options);
  EntryMap entries;
  const ErrorCode code = code_from([&] {
    for (std::uint64_t n = 0;; ++n) {
      index.put(sample_key(n), sample_value(n));
      entries[sample_key(n)] = sample_value(n);
    }
  });
  expect(code == ErrorCode::no_space, "a full disk has the wrong error");
  take_all_room(beside(name, "ballast"));

  const std::string large(100'000, 'x');
  expect(code_from([&] { return index.put(sample_key(0), large); }) == ErrorCode::no_space &&
             code_from([&] { return index.snapshot(beside(name, "copy")); }) == ErrorCode::no_space,
         "a write found room");
  expect(entries_of(index) == entries && expect_sound(index).keys == entries.size(),
         "something is lost");

  // Through a handle and a thread record that are new since the disk filled.
  index = Index::open(name.str(), options);
  for (std::uint64_t n = 0; n < entries.size(); ++n) {
    expect(index.erase(sample_key(n)), "an erase failed");
  }
  expect(expect_sound(index).nodes == 2, "pages have leaked");
  index.put("large", large);
  std::filesystem::remove(beside(name, "ballast"));
  fill(index, entries.size() + 1000);
}

TEST_CASE("a full disk is an error that loses nothing, and erasing goes on") {
  for (const StoreChoice& choice : std::span(every_store).subspan<1>()) {
    CAPTURE(choice.name);
    const ScratchName name(Place::file);
    const SharedState<bool> mounted;
    CHECK_NOTHROW(Child([&] {
                    *mounted =
                        enter_own_mount_namespace() &&
                        ::mount("small", beside(name, ".").c_str(), "tmpfs", 0, "size=2m") == 0;
                    if (*mounted) fill_the_disk(name, choice.with(small_index));
                  }).join());
    WARN_MESSAGE(*mounted, "skipped: this system does not allow a private mount");
  }
}

}  // namespace
}  // namespace shmtree::testing
