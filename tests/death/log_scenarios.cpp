#include "tests/death/log_scenarios.hpp"

#include <chrono>

#include "tests/death/parts.hpp"
#include "tests/support/key_set.hpp"

namespace shmtree::testing {
namespace {

auto putting(const std::string& key, const std::string& value) {
  return [key, value](Index& index) { index.put(key, value); };
}

/// Copying zeros to unused memory changes nothing, and so makes no state.
std::string sparse_text(std::size_t size) {
  std::string text(size, '\0');
  for (std::size_t i = 0; i < size; i += 4000) text[i] = 'A';
  return text;
}

/// One entry goes among the leaf's keys, and the others after them.
void put_batch(Index& index) {
  const std::array<EntryView, 3> entries = {{{"31", "a"}, {"x", "b"}, {"y", "c"}}};
  index.put_many(entries);
}

void commit_in_two_leaves(Index& index) {
  Transaction transaction = index.begin_transaction();
  transaction.put(family_key(3), "other");
  transaction.erase(family_key(30));
  transaction.commit();
}

}  // namespace

std::vector<LogScenario> log_scenarios(Form form) {
  std::vector<LogScenario> all = {
      {"insert", wide_leaf, putting("31", "new")},
      {"overwrite", mixed_leaf, putting("hundred", text_of(100, 'A'))},
      {"erase", wide_leaf, [](Index& index) { index.erase("30"); }},
      {"large put", mixed_leaf, putting("large", text_of(600, 'A'))},
      {"range erase", wide_leaf,
       [](Index& index) { index.erase_range({.from = "20", .to = "30"}); }, Durability::sync,
       false},
      {"batch", wide_leaf, put_batch, Durability::sync, false},
      {"commit", deep_tree, commit_in_two_leaves},
      {"put and its flush", wide_leaf, putting("31", "new"), Durability::write},
      {"checkpoint", mixed_leaf, [](Index& index) { index.checkpoint(); }},
  };
  if (form == Form::quick) return all;
  const auto put_with_ttl = [](Index& index) {
    index.put_with_ttl("eight", "ABCDEFGH", std::chrono::hours(1));
  };
  const auto put_until_split = [](Index& index) {
    for (const char* key : {"a", "b", "c"}) index.put(key, text_of(100, 'A'));
  };
  all.insert(all.end(),
             {{"put with a time to live", mixed_leaf, put_with_ttl},
              {"erase of a large value", mixed_leaf, [](Index& index) { index.erase("large"); }},
              {"puts that split", mixed_leaf, put_until_split, Durability::sync, false},
              {"commit and its flush", deep_tree, commit_in_two_leaves, Durability::write},
              {"put in pieces", mixed_leaf, putting("large", sparse_text(33'000)), Durability::sync,
               true, 12}});
  return all;
}

}  // namespace shmtree::testing
