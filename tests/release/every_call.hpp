// Each call that release 1.0.0 has on an open index, snapshots aside, with its answer checked.
#pragma once

#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <array>
#include <stdexcept>
#include <string>

namespace release {

inline void expect(bool condition, const std::string& claim) {
  if (!condition) throw std::logic_error("expected that " + claim);
}

inline void make_calls_on_one_key(shmtree::Index& index, const std::string& key) {
  expect(!index.replace(key, "0") && index.put_if_absent(key, "1"), "only an absent key is added");
  expect(!index.put(key, "2") && index.replace(key, "3"), "a present key is replaced");
  expect(index.compare_and_swap(key, "3", "4"), "an equal value is swapped");
  expect(index.exchange(key, "5") == "4", "exchange gives the old value");
  expect(index.add(key, 2) == 7 && index.get(key) == "7", "add leaves the sum");
  std::array<char, 1> buffer{};
  expect(index.get_into(key, buffer) == 1U && buffer[0] == '7', "get_into copies the value");
  expect(index.erase_if_equal(key, "7") && !index.contains(key), "an equal value is erased");
  expect(index.put_row_id(key, 17) && index.get_row_id(key) == 17U, "a row-id comes back");
  expect(index.erase(key), "a present key is erased");
}

inline void make_calls_on_many_keys(shmtree::Index& index, const std::string& prefix) {
  const shmtree::Entry first{prefix + "a", "small"};
  const shmtree::Entry middle{prefix + "m", std::string(20'000, 'm')};
  const shmtree::Entry last{prefix + "z", ""};
  index.put_many(std::array<shmtree::EntryView, 3>{
      {{first.key, first.value}, {middle.key, middle.value}, {last.key, last.value}}});
  expect(index.count({.prefix = prefix}) == 3, "put_many puts each entry");

  std::array<std::optional<std::string>, 2> values;
  index.get_many(std::array<std::string_view, 2>{middle.key, prefix}, values);
  expect(values[0] == middle.value && !values[1], "get_many finds what is there");
  expect(index.floor(prefix + "n") == middle, "floor looks down");
  expect(index.ceiling(prefix + "n") == last, "ceiling looks up");
  expect(index.scan({.prefix = prefix}, {.reverse = true}).begin()->key == last.key,
         "a reverse scan starts at the end");
  expect(index.pop_first(prefix) == first && index.pop_last(prefix) == last, "pops take the ends");
  expect(index.erase_range({.prefix = prefix}) == 1, "erase_range takes what is left");
}

inline void make_calls_on_the_whole(shmtree::Index& index) {
  index.sync();
  shmtree::recover(index);
  expect(!index.removed(), "the index still has its name");
  expect(shmtree::check(index).damage.empty(), "check finds no damage");
  expect(shmtree::statistics(index).node_size == index.node_size(), "the node sizes agree");
  expect(!shmtree::activity(index).participants.empty(), "somebody takes part");
  expect(shmtree::inspect_page(index, 0).kind == shmtree::PageKind::allocator,
         "page 0 is the allocator");
  expect(shmtree::inspect_path(index, "key").at(0).page == shmtree::root_page,
         "a path starts at the root");
}

/// Nobody else may use keys with this prefix. None is left afterwards.
inline void make_every_call(shmtree::Index& index, const std::string& prefix) {
  make_calls_on_one_key(index, prefix);
  make_calls_on_many_keys(index, prefix);
  make_calls_on_the_whole(index);
}

}  // namespace release
