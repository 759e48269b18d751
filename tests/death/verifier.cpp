#include "tests/death/verifier.hpp"

#include <optional>
#include <string_view>
#include <vector>

namespace shmtree::testing {
namespace {

std::optional<std::string_view> value_in(const EntryMap& entries, const std::string& key) {
  const auto found = entries.find(key);
  return found == entries.end() ? std::nullopt : std::optional<std::string_view>(found->second);
}

/// Puts a new key beside each old one, as far as there is room, and returns them.
std::vector<std::string> add_neighbours(Index& index, const EntryMap& entries) {
  std::vector<std::string> added;
  try {
    for (const auto& entry : entries) {
      expect(index.put(entry.first + '+', "a neighbour"), "a key that was never put is there");
      added.push_back(entry.first + '+');
    }
  } catch (const Error& error) {
    if (error.code() != ErrorCode::full) throw;
  }
  return added;
}

}  // namespace

EntryMap Verifier::recover_by_attaching(const Image& image) {
  copy_.restore(image);
  return examine(copy_.open(), 3);
}

EntryMap Verifier::recover_by_sweeping(const Image& image) {
  copy_.restore(image);
  recover(copy_.index());
  return examine(copy_.index(), 2);
}

EntryMap Verifier::recover_by_waiting(const Image& image, Descent descent) {
  copy_.restore(image);
  Index& waiter = copy_.handle(descent);
  EntryMap entries = entries_of(waiter);
  const std::vector<std::string> added = add_neighbours(waiter, entries);
  for (const auto& [key, value] : entries) {
    expect(waiter.erase_if_equal(key, value), "a value changed after it had been read");
  }
  for (const std::string& key : added) expect(waiter.erase(key), "a later put was lost");
  recover(waiter);  // The dead may hold pages that are in nobody's way.
  expect(examine(waiter, 2).empty(), "a key appeared after the index had been read");
  expect(statistics(waiter).nodes_used == 2, "an empty index has more than two nodes");
  return entries;
}

EntryMap Verifier::examine(const Index& index, std::size_t living) {
  const CheckReport report = expect_sound(index);
  std::size_t occupied = 0;
  copy_.attachment().for_each_record(
      [&](auto /*owner*/, const auto& record) { occupied += record.occupied() ? 1 : 0; });
  expect(occupied == living, "a dead thread's record is still occupied");
  EntryMap entries = entries_of(index);
  expect(entries.size() == report.keys, "a scan and the check count different keys");
  return entries;
}

void expect_between(const EntryMap& before, const EntryMap& found, const EntryMap& after) {
  if (found == before || found == after) return;
  for (const EntryMap* keys : {&before, &found, &after}) {
    for (const auto& entry : *keys) {
      const auto value = value_in(found, entry.first);
      if (value != value_in(before, entry.first) && value != value_in(after, entry.first)) {
        fail("key '" + entry.first + "' is neither as it was nor as it was to be");
      }
    }
  }
}

}  // namespace shmtree::testing
