// Each refusal of a mapping names its size and a remedy. The command's tests have valgrind's.
#include <doctest/doctest.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <vector>

#include "tests/host/host.hpp"

namespace shmtree::testing {
namespace {

void limit(int resource, rlim_t most) {
  const rlimit both = {most, most};
  need(::setrlimit(resource, &both) == 0, "setting a limit");
}

rlim_t address_space_in_use() {
  rlim_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  return pages * ::getpagesize();
}

// A sanitizer has uses of its own for the address space, and ignores mlockall().
TEST_SUITE("mappings" * doctest::skip(sanitized)) {
  TEST_CASE("under a limit on address space, each remedy that is named works") {
    const ScratchName name(Place::file);
    run_apart([&] {
      Index::create(name.str()).put("key", "value");
      limit(RLIMIT_AS, address_space_in_use() + 512 * mebibyte);
      expect_error(ErrorCode::no_address_space, {"256 GiB", "ulimit -v", "--max-size", "pool"},
                   [&] { (void)Index::open(name.str()); });
      expect(Index::open(name.str(), {.store = Store::pool}).get("key") == "value",
             "the key is lost");
      Index::create(beside(name, "smaller"), {.max_size = 64 * mebibyte}).put("key", "value");
    });
  }

  TEST_CASE("a process that locks its memory is told of the limit on that") {
    const ScratchName name;
    run_apart([&] {
      Index::create(name.str(), {.mode = 0666});
      limit(RLIMIT_MEMLOCK, 4 * mebibyte);
      if (::geteuid() == 0) become({65534, 65534});  // Root may lock any amount.
      need(::mlockall(MCL_FUTURE) == 0, "locking memory");
      expect_error(ErrorCode::no_address_space, {"256 GiB", "ulimit -l", "--max-size"},
                   [&] { (void)Index::open(name.str()); });
    });
  }

  TEST_CASE("a process that has used up its address space is told how much more it asked for") {
    const ScratchName name;
    run_apart([&] {
      std::vector<Index> handles;
      expect_error(ErrorCode::no_address_space, {"64 TiB", "address space", "--max-size"}, [&] {
        for (;;) {
          handles.push_back(Index::open_or_create(name.str(), {.max_size = mebibyte << 26U}));
        }
      });
    });
  }

  TEST_CASE("a file system that cannot map files is named as the cause") {
    const ScratchName name(Place::file);
    run_apart([&] {
      Index::create(name.str());
      refuse_system_call(SYS_mmap, ENODEV);
      expect_error(ErrorCode::system, {"cannot map", "bytes", "local disk"},
                   [&] { (void)Index::open(name.str()); });
    });
  }
}

}  // namespace
}  // namespace shmtree::testing
