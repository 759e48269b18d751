#include "tests/death/parts.hpp"

#include <utility>

#include "tests/support/key_set.hpp"

namespace shmtree::testing {

std::string text_of(std::size_t size, char first) {
  std::string text(size, first);
  for (std::size_t i = 0; i < size; ++i) text[i] = static_cast<char>(first + i % 23);
  return text;
}

void wide_leaf(Testbed& testbed) {
  for (int i = 12; i < 48; i += 2) testbed.index().put(std::to_string(i), "v");
}

void mixed_leaf(Testbed& testbed) {
  for (const auto& [key, size] : {std::pair("eight", 8), {"hundred", 100}, {"large", 1200}}) {
    testbed.index().put(key, text_of(size, 'a'));
  }
  testbed.index().put("number", "99");
}

void deep_tree(Testbed& testbed) {
  for (int i = 0; i < 40; ++i) testbed.index().put(family_key(i * 7 % 40), "value");
  testbed.index().put(family_key(21), text_of(600, 'a'));
}

void fill_up(Testbed& testbed) {
  for (const std::size_t size : {20000, 2000, 200}) {
    error_from([&] {
      for (int i = 0;; ++i) testbed.index().put("~" + std::to_string(size + i), text_of(size, 'a'));
    });
  }
}

void full_index(Testbed& testbed) {
  deep_tree(testbed);
  fill_up(testbed);
}

Scenario::Witness rises(std::uint64_t Counters::*counter) {
  return [counter](const Testbed& testbed, const Statistics& at_start) {
    return activity(testbed.index()).counters.*counter > at_start.counters.*counter;
  };
}

bool frees_pages(const Testbed& testbed, const Statistics& at_start) {
  return testbed.attachment().allocator().free_count.get() > at_start.nodes_free;
}

const detail::ThreadRecord& victim_record(const Testbed& testbed) {
  return testbed.attachment().record(victim);
}

}  // namespace shmtree::testing
