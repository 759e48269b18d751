// The C API and the heap. This program replaces operator new, so it has no other tests.
#include <cstdlib>
#include <new>

#include "tests/c_api/fixture.hpp"

namespace {

bool heap_exhausted = false;

/// Returns what `call` does while every allocation fails.
template <class Call>
int without_heap(const Call& call) {
  heap_exhausted = true;
  const int status = call();
  heap_exhausted = false;
  return status;
}

}  // namespace

// Not inlined, or GCC sees memory from new going to free, and warns.
[[gnu::noinline]] void* operator new(std::size_t size) {
  void* memory = heap_exhausted ? nullptr : std::malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { operator delete(memory); }

namespace shmtree::c_api_test {
namespace {

TEST_CASE_FIXTURE(Fixture, "get allocates nothing for a value in a leaf, a size or a missing key") {
  std::string buffer(40, '-');
  put("small", buffer);
  put("large", std::string(5000, 'v'));
  const auto status = [&](const char* key, std::size_t size) {
    return without_heap([&] { return shmtree_get(index, key, 5, buffer.data(), size, nullptr); });
  };
  CHECK(status("small", 40) == SHMTREE_OK);
  CHECK(status("large", 40) == SHMTREE_BUFFER_TOO_SMALL);
  CHECK(status("other", 40) == SHMTREE_NOT_FOUND);
}

TEST_CASE_FIXTURE(Fixture, "a pop with no memory for its answer is an error and loses nothing") {
  put("job", "payload");
  shmtree_entry* entry = nullptr;
  CHECK(without_heap([&] { return shmtree_pop_first(index, "", 0, &entry); }) == SHMTREE_SYSTEM);
  CHECK(last_error_has("heap"));
  CHECK(get("job") == "payload");
}

}  // namespace
}  // namespace shmtree::c_api_test
