#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdio>

#include "tests/support/subprocess.hpp"

int main(int count, char** words) {
  using shmtree::testing::EntryPoint;
  if (count < 3 || std::string(words[1]) != "--entry-point") {
    return doctest::Context(count, words).run();
  }
  const EntryPoint* entry = EntryPoint::first;
  while (entry != nullptr && std::string(entry->name) != words[2]) entry = entry->next;
  try {
    if (entry == nullptr) shmtree::testing::fail("there is no such entry point");
    entry->function({words + 3, words + count});
    return EXIT_SUCCESS;
  } catch (const std::exception& failure) {
    std::fprintf(stderr, "'%s' failed: %s\n", words[2], failure.what());
    return EXIT_FAILURE;
  }
}
