// Deaths in expiry, eviction and waiting. The clock is the real one, so a key has either expired
// long ago or will in a distant year.
#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

#include "engine/node/put.hpp"
#include "tests/death/parts.hpp"
#include "tests/death/scenarios.hpp"
#include "tests/support/key_set.hpp"

namespace shmtree::testing {
namespace {

using detail::Event;

constexpr std::int64_t distant_year = std::int64_t{1} << 50U;

Operation with_ttl(Operation operation) {
  operation.time = distant_year;
  return operation;
}

/// Calls edit(Node, Slot) for each entry, behind the engine's back.
template <class Edit>
void edit_entries(Testbed& testbed, Edit edit) {
  for (const auto& entry : entries_of(testbed.index())) {
    detail::Node leaf = testbed.leaf_of(entry.first);
    edit(leaf, leaf.slot(leaf.locate(std::string_view(entry.first)).index));
  }
}

/// Every key that has a time of expiry is past it, and none has been reaped.
void let_time_pass(Testbed& testbed) {
  edit_entries(testbed, [](const detail::Node& leaf, detail::Slot slot) {
    if (!slot.expires()) return;
    const std::string_view payload = leaf.value(slot).payload();
    detail::store<detail::WallTime>(const_cast<char*>(payload.data() + payload.size()), 1);
  });
}

void expired_leaf(Testbed& testbed) {
  for (const char* key : {"a", "b", "c"}) {
    perform(testbed.index(), with_ttl({Verb::put, key, text_of(90, 'a')}));
  }
  let_time_pass(testbed);
}

/// Of its keys from number 8 on, one in `lasting` has not expired.
std::function<void(Testbed&)> thinned_tree(int lasting) {
  return [lasting](Testbed& testbed) {
    for (int i = 0; i < 28; ++i) {
      const Operation put{Verb::put, family_key(i), text_of(i == 21 ? 600 : 5, 'a')};
      perform(testbed.index(), i < 8 || i % lasting == 0 ? put : with_ttl(put));
    }
    let_time_pass(testbed);
    testbed.point_hands_at(family_key(12));
  };
}

void full_of_expired_keys(Testbed& testbed) {
  for (int i = 0; i < 3; ++i) {
    perform(testbed.index(), with_ttl({Verb::put, family_key(i), text_of(1500, 'a')}));
  }
  fill_up(testbed);
  let_time_pass(testbed);
  testbed.point_hands_at(family_key(0));
}

void make_old_cache(Testbed& testbed, unsigned age) {
  set_eviction(testbed.index(), true);
  edit_entries(testbed, [age](const detail::Node& leaf, detail::Slot slot) {
    detail::Node::set_age(leaf.value(slot), age);
  });
}

void old_leaf(Testbed& testbed) {
  mixed_leaf(testbed);
  make_old_cache(testbed, 1);
}

void full_cache(Testbed& testbed) {
  for (int i = 0; i < 8; ++i) testbed.index().put(family_key(i), text_of(1500, 'a'));
  fill_up(testbed);
  make_old_cache(testbed, detail::ValueHeader::oldest);
  testbed.point_hands_at(family_key(0));
}

void leaf_with_waiter(Testbed& testbed) {
  wide_leaf(testbed);
  const detail::Attachment& index = testbed.attachment();
  index.enable(detail::Feature::waiting);
  const detail::Owner waiter{2};
  testbed.surviving_waiter.emplace(index, detail::ThreadSlot{&index.record(waiter), waiter},
                                   detail::Waiter::For::prefix, "job");
}

void wait_in_vain(Testbed& testbed, const Operation& /*operation*/) {
  expect(!testbed.index().wait_while("job", std::nullopt, std::chrono::milliseconds(1)),
         "there is a job");
}

Scenario::Witness counts(Event event) {
  return [event](const Testbed& testbed, const Statistics& /*at_start*/) {
    return victim_record(testbed).count_of(event) > 0;
  };
}

Scenario::Witness has_age(unsigned age) {
  return [age](const Testbed& testbed, const Statistics& /*at_start*/) {
    const detail::NodeView leaf(testbed.page(2), testbed.attachment().geometry.node_size);
    return leaf.value(leaf.slot(0)).age() == age;
  };
}

bool reaps_and_consolidates(const Testbed& testbed, const Statistics& at_start) {
  return counts(Event::expiration)(testbed, at_start) &&
         counts(Event::consolidation)(testbed, at_start);
}

bool reaps_before_it_has_put(const Testbed& testbed, const Statistics& at_start) {
  return counts(Event::expiration)(testbed, at_start) && !counts(Event::put)(testbed, at_start);
}

bool has_marked_waiter(const Testbed& testbed, const Statistics& /*at_start*/) {
  return testbed.has_trace_of_waiter();
}

bool lists_two_waiters(const Testbed& testbed, const Statistics& /*at_start*/) {
  return testbed.attachment().superblock().waiters[0] == 0b110U;
}

}  // namespace

std::vector<Scenario> cache_scenarios() {
  const Operation long_put{Verb::put, "new", text_of(1400, 'A')};
  const Operation put_job{Verb::put, "job", "new"};
  return {
      {"first put with a time to live", wide_leaf, with_ttl({Verb::put, "31", "new"}),
       counts(Event::put)},
      {"overwrite of an expired key", expired_leaf, with_ttl({Verb::put, "b", text_of(90, 'A')}),
       counts(Event::put)},
      {"new time to live for a large value", mixed_leaf, with_ttl({Verb::expire, "large"}),
       counts(Event::put)},
      {"overwrite of an old entry",
       old_leaf,
       {Verb::put, "hundred", text_of(100, 'A')},
       counts(Event::put)},
      {"commit over an old entry", old_leaf,
       transaction_of({{Verb::put, "hundred", text_of(100, 'A')}}), counts(Event::commit)},
      {"put that reaps its own leaf",
       expired_leaf,
       {Verb::put, "d", text_of(90, 'A')},
       reaps_before_it_has_put},
      {"put that reaps whole leaves", thinned_tree(100), long_put, reaps_and_consolidates},
      {"put that thins leaves, and merges them", thinned_tree(4), long_put, reaps_and_consolidates},
      {"put that reaps for room", full_of_expired_keys, long_put, reaps_before_it_has_put},
      {.name = "put that evicts",
       .set_up = full_cache,
       .operation = long_put,
       .witness = counts(Event::eviction),
       .allowances = {.evictions = true}},
      {"put that ages a leaf", old_leaf, {Verb::put, "new", text_of(400, 'A')}, has_age(2)},
      {"get that notes a use", old_leaf, {Verb::get, "eight"}, has_age(0)},
      {"put that wakes", leaf_with_waiter, put_job, has_marked_waiter},
      {"commit that wakes", leaf_with_waiter, transaction_of({put_job}), has_marked_waiter},
      {"wait",
       leaf_with_waiter,
       {Verb::get, "12"},
       lists_two_waiters,
       Descent::optimistic,
       wait_in_vain},
  };
}

}  // namespace shmtree::testing
