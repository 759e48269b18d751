#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include "tests/portable/subprocess.hpp"

int main(int count, char** words) {
  if (count > 2 && std::string(words[1]) == "--entry-point") {
    return portable::run_entry_point({words + 2, words + count});
  }
  return doctest::Context(count, words).run();
}
