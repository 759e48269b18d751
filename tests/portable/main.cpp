#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include "tests/portable/actor.hpp"

int main(int count, char** words) {
  if (count > 2 && std::string(words[1]) == "--role") {
    return portable::play({words + 2, words + count});
  }
  return doctest::Context(count, words).run();
}
