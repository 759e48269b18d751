#include "tests/death/scenarios.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "tests/death/parts.hpp"
#include "tests/support/situation.hpp"

namespace shmtree::testing {
namespace {

using Witness = Scenario::Witness;

/// One leaf with that many slots, and so with many hints. Its keys are even numbers from 1000 up.
std::function<void(Testbed&)> leaf_of(int slots) {
  return [slots](Testbed& testbed) {
    for (int i = 0; i < slots; ++i) testbed.index().put(std::to_string(1000 + 2 * i), "v");
    expect(std::ssize(inspect_page(testbed.index(), 2).slots) == slots, "the leaf has split");
  };
}

/// One leaf that starts with 512 deleted slots, which the next erase will notice. It needs 8 KiB.
void long_deleted_run(Testbed& testbed) {
  leaf_of(540)(testbed);
  for (int key = 1000; key < 2024; key += 2) testbed.index().erase(std::to_string(key));
}

/// One leaf of 4 KiB, with no room for a third value as long as its two.
void two_long_values(Testbed& testbed) {
  for (const char* key : {"first", "second"}) testbed.index().put(key, text_of(1500, 'a'));
}

Witness holds(LatchMode mode) {
  return [mode](const Testbed& testbed, const Statistics& /*at_start*/) {
    return std::ranges::any_of(activity(testbed.index()).participants, [mode](const auto& thread) {
      return std::ranges::count(thread.holds, mode, &LatchUse::mode) > 0;
    });
  };
}

/// The first leaf is changing, and the victim has borrowed no page to do it.
bool edits_in_place(const Testbed& testbed, const Statistics& /*at_start*/) {
  return reinterpret_cast<detail::PageControl*>(testbed.page(2))->changing() &&
         !victim_record(testbed).has_pending_work();
}

bool arms_undo(const Testbed& testbed, const Statistics& /*at_start*/) {
  return victim_record(testbed).undo.size.get() != 0;
}

bool arms_long_undo(const Testbed& testbed, const Statistics& /*at_start*/) {
  return victim_record(testbed).undo.is_long();
}

bool takes_pages(const Testbed& testbed, const Statistics& /*at_start*/) {
  return victim_record(testbed).chains.incoming.get() != detail::Page::none;
}

bool grows(const Testbed& testbed, const Statistics& at_start) {
  const detail::Attachment& index = testbed.attachment();
  return index.geometry.size_with(index.allocator().committed) > at_start.committed_bytes;
}

bool takes_another_record(const Testbed& testbed, const Statistics& /*at_start*/) {
  return testbed.attachment().record(detail::Owner{4}).occupied();
}

void leaf_with_deleted_slot(Testbed& testbed) {
  wide_leaf(testbed);
  testbed.index().erase("30");
}

/// So that the victim tries that leaf first.
void visit_leaf_twice(Testbed& testbed) {
  for (const char* key : {"13", "15"}) testbed.index().erase(key);
  expect(victim_record(testbed).recent_leaf.repeated(), "the leaf is not worth trying");
}

/// Whether the key's value is in its leaf in more than a third of it, or has a tail there.
Witness stores(const std::string& key, bool with_tail) {
  return [key, with_tail](const Testbed& testbed, const Statistics& /*at_start*/) {
    if (reinterpret_cast<detail::PageControl*>(testbed.page(2))->changing()) return false;
    const detail::NodeView leaf(testbed.page(2), testbed.attachment().geometry.node_size);
    const detail::Spot spot = leaf.locate(std::string_view(key));
    if (!leaf.stores(spot)) return false;
    const detail::StoredValue value = leaf.value(leaf.slot(spot.index));
    return with_tail ? value.large() && !value.tail().empty()
                     : key.size() + value.bytes.size() > testbed.attachment().geometry.max_entry;
  };
}

void through_new_handle(Testbed& testbed, const Operation& operation) {
  Index index = testbed.open();
  perform(index, operation);
}

void to_be_refused(Testbed& testbed, const Operation& operation) {
  const auto put = [&] { testbed.index().put(operation.key, text_of(2000, 'A')); };
  expect(error_from(put).code() == ErrorCode::full, "the index is not full");
}

std::vector<Scenario> in_one_leaf() {
  const std::string large = text_of(1000, 'A');
  const auto nothing = [](Testbed& /*testbed*/) {};
  return {
      {"insert at the front", wide_leaf, {Verb::put, "11", "new"}, edits_in_place},
      {"insert in the middle", wide_leaf, {Verb::put, "31", "new"}, edits_in_place},
      {"insert at the end", wide_leaf, {Verb::put, "51", "new"}, edits_in_place},
      {.name = "insert in the recent leaf",
       .set_up = wide_leaf,
       .operation = {Verb::put, "31", "new"},
       .witness = edits_in_place,
       .prepare = visit_leaf_twice},
      {"entry above a third of a leaf",
       mixed_leaf,
       {Verb::put, "big", text_of(121, 'A')},
       stores("big", false)},
      {"large value with a tail",
       mixed_leaf,
       {Verb::put, "large", text_of(2 * 448 + 30, 'A')},
       stores("large", true)},
      {"erase", wide_leaf, {Verb::erase, "30"}, edits_in_place},
      {"overwrite of 8 bytes", mixed_leaf, {Verb::put, "eight", "ABCDEFGH"}, edits_in_place},
      {"overwrite of 100 bytes", mixed_leaf, {Verb::put, "hundred", text_of(100, 'A')}, arms_undo},
      {"replacement by a longer value", mixed_leaf, {Verb::add, "number", "1"}, edits_in_place},
      {"replacement by a longer value, latched",
       mixed_leaf,
       {Verb::add, "number", "1"},
       edits_in_place,
       Descent::latched},
      {"insert, latched", wide_leaf, {Verb::put, "31", "new"}, edits_in_place, Descent::latched},
      {"insert over a deleted slot",
       leaf_with_deleted_slot,
       {Verb::put, "30", "new"},
       edits_in_place},
      {"compare-and-swap",
       mixed_leaf,
       {Verb::compare_and_swap, "hundred", text_of(100, 'A'), text_of(100, 'a')},
       arms_undo},
      {"put of a large value", mixed_leaf, {Verb::put, "new", large}, takes_pages},
      {"large value replacing a large one", mixed_leaf, {Verb::put, "large", large}, frees_pages},
      {"small value replacing a large one",
       mixed_leaf,
       {Verb::exchange, "large", "s"},
       frees_pages},
      {"erase of a large value", mixed_leaf, {Verb::erase, "large"}, frees_pages},
      {"pop of a large value", mixed_leaf, {Verb::pop_first, "l"}, frees_pages},
      {"pop of the first", wide_leaf, {Verb::pop_first}, edits_in_place},
      {"pop of the last", wide_leaf, {Verb::pop_last}, edits_in_place},
      {"growth", nothing, {Verb::put, "first", large}, grows},
      {"attach and detach",
       wide_leaf,
       {Verb::put, "31", "new"},
       takes_another_record,
       Descent::optimistic,
       through_new_handle},
  };
}

std::vector<Scenario> in_many_leaves() {
  Operation run{Verb::put_many};
  for (int i = 41; i < 56; ++i) run.entries.push_back({std::to_string(i), "eleventh"});
  return {
      {"put_many", wide_leaf, run, rises(&Counters::splits)},
      {"erase_range",
       deep_tree,
       {Verb::erase_range, family_key(18), "", family_key(26)},
       rises(&Counters::consolidations)},
      {"latched get",
       deep_tree,
       {Verb::get, family_key(21)},
       holds(LatchMode::access_intent),
       Descent::latched},
      {"put refused by a full index",
       full_index,
       {Verb::get, family_key(21)},
       holds(LatchMode::write_lock),
       Descent::optimistic,
       to_be_refused},
      {"erase in a full index",
       full_index,
       {Verb::erase_range, family_key(0), "", family_key(8)},
       rises(&Counters::consolidations)},
  };
}

Scenario in_nodes_of(unsigned node_bits, Scenario scenario) {
  if (node_bits > 9) scenario.name += ", " + std::to_string(1U << (node_bits - 10)) + " KiB";
  scenario.node_bits = node_bits;
  return scenario;
}

std::vector<Scenario> in_one_large_leaf() {
  // With one slot more than this, the hints stand for larger blocks, and so they all change.
  constexpr int most_for_small_blocks = (detail::hint_count + 1) * detail::smallest_block;
  static_assert(detail::hint_stride(most_for_small_blocks + 1) > detail::smallest_block);
  return {
      in_nodes_of(12, {"insert", leaf_of(100), {Verb::put, "1041", "new"}, edits_in_place}),
      in_nodes_of(12, {"insert that changes every hint",
                       leaf_of(most_for_small_blocks),
                       {Verb::put, "1501", "new"},
                       edits_in_place}),
      in_nodes_of(12, {"overwrite of 1,500 bytes",
                       two_long_values,
                       {Verb::put, "first", text_of(1500, 'A')},
                       arms_long_undo}),
      in_nodes_of(13, {"clean-up of deleted slots",
                       long_deleted_run,
                       {Verb::erase, "2024"},
                       rises(&Counters::cleanups)}),
  };
}

/// A dry run shows the whole change in the counters, and the witness that the victim makes it.
Scenario from(const Situation& situation, Descent descent) {
  const auto set_up = [situation, descent](Testbed& testbed) {
    testbed.restore_pages(situation.image);
    expect(is_change(situation.change, effect_of(testbed.handle(descent), situation.trigger)),
           "the dry run made another change");
    testbed.restore_pages(situation.image);
  };
  const auto counter = situation.trigger.verb == Verb::erase ? &Counters::consolidations
                       : situation.change == "clean-up"      ? &Counters::cleanups
                                                             : &Counters::splits;
  const std::string name =
      std::string(situation.change) + (descent == Descent::latched ? ", latched" : "");
  return in_nodes_of(situation.key_set->node_bits,
                     {name, set_up, situation.trigger, rises(counter), descent});
}

}  // namespace

std::vector<Scenario> scenarios(std::uint64_t seed, Form form) {
  std::vector<Scenario> all = in_one_leaf();
  std::ranges::move(in_many_leaves(), std::back_inserter(all));
  std::ranges::move(commit_scenarios(form), std::back_inserter(all));
  std::ranges::move(view_scenarios(form), std::back_inserter(all));
  std::ranges::move(cache_scenarios(), std::back_inserter(all));
  for (const Situation& situation : find_situations(seed, 1)) {
    const bool common =
        situation.change == "split" || situation.change == "consolidation of a sparse leaf";
    if (common || form == Form::full)
      all.push_back(under_view(from(situation, Descent::optimistic)));
    all.push_back(from(situation, Descent::optimistic));
    if (situation.change == "root split" || situation.change == "root collapse") {
      all.push_back(from(situation, Descent::latched));
    }
  }
  std::ranges::move(in_one_large_leaf(), std::back_inserter(all));
  for (const Situation& situation : find_situations(seed, 1, keys_for_default_nodes())) {
    const bool common = situation.change == "clean-up" || situation.change == "split" ||
                        situation.change == "consolidation of a sparse leaf";
    if (common || form == Form::full) all.push_back(from(situation, Descent::optimistic));
  }
  return all;
}

}  // namespace shmtree::testing
