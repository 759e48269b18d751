// The commits in which a process is to die.
#include <vector>

#include "tests/death/parts.hpp"
#include "tests/death/scenarios.hpp"
#include "tests/support/commits.hpp"
#include "tests/support/key_set.hpp"

namespace shmtree::testing {
namespace {

using detail::CommitState;
using detail::Page;
using detail::TaskKind;

/// The victim's commit is at that stage, and its state is as the condition says.
template <class Condition>
Scenario::Witness when(TaskKind stage, Condition condition) {
  return [stage, condition](const Testbed& testbed, const Statistics& /*at_start*/) {
    const detail::ThreadRecord& record = victim_record(testbed);
    return stage_of_commit(record) == stage && condition(record.commit);
  };
}

bool is_in_place(const CommitState& commit) { return commit.loans.get() == Page::none; }
bool has_locks(const CommitState& commit) { return commit.locked.get() != Page::none; }

bool rebuilds_without_split(const CommitState& commit) {
  return commit.loans.get() != Page::none && commit.drawn.get() == Page::none;
}

bool trades_values(const CommitState& commit) {
  return commit.drawn.get() != Page::none && commit.dropped.get() != Page::none;
}

bool needs_only_its_record(const CommitState& commit) {
  return is_in_place(commit) && commit.journal.get() == Page::none;
}

bool splits_many_ways(const Testbed& testbed, const Statistics& /*at_start*/) {
  return is_splitting_many_ways(testbed, victim);
}

void two_accounts(Testbed& testbed) {
  deep_tree(testbed);
  const auto open_account = [&](int number) {
    testbed.index().put(family_key(number), "50000");
    return inspect_path(testbed.index(), family_key(number)).back().page;
  };
  expect(open_account(3) != open_account(30), "the accounts are in one leaf");
}

Operation transfer() {
  return transaction_of({{Verb::add, family_key(3), "-1234"}, {Verb::add, family_key(30), "1234"}});
}

void crowded_leaf(Testbed& testbed) {
  for (const char* key : {"a", "b", "c"}) testbed.index().put(key, text_of(100, 'a'));
}

void two_large_values(Testbed& testbed) {
  deep_tree(testbed);
  testbed.index().put(family_key(5), text_of(300, 'a'));
}

Operation trade_of_large_values() {
  return transaction_of({{Verb::erase, family_key(5)},
                         {Verb::put, family_key(21), text_of(300, 'A')},
                         {Verb::put, family_key(30), text_of(200, 'B')}});
}

/// Entries that all belong in one leaf, and need long separators between the leaves that they fill.
Operation flood() {
  Operation puts{Verb::put_many};
  for (char last = 'a'; last < 'k'; ++last) {
    puts.entries.push_back({family_key(100) + last, text_of(24, 'A')});
  }
  return puts;
}

/// Adds keys until a dry run shows that the flood splits a leaf three ways, and its parent too.
void crowded_parent(Testbed& testbed) {
  Index& index = testbed.index();
  for (int i = 0; i < 100; ++i) {
    index.put(family_key(i * 7 % 100), "value");
    const Image image = testbed.image();
    const std::vector<LevelStatistics> before = statistics(index).levels;
    perform(index, transaction_of({flood()}));
    const std::vector<LevelStatistics> after = statistics(index).levels;
    testbed.restore_pages(image);
    if (after[0].nodes == before[0].nodes + 2 && after[1].nodes > before[1].nodes) return;
  }
  fail("the flood splits no branch");
}

/// The operation changes a key that a transfer has read.
void spoiling_transfer(Testbed& testbed, const Operation& operation) {
  Transaction transaction = testbed.index().begin_transaction();
  perform_calls(transaction, transfer());
  transaction.put(family_key(12), text_of(200, 'A'));
  perform(testbed.index(), operation);
  expect(error_from([&] { transaction.commit(); }).code() == ErrorCode::conflict, "no conflict");
}

/// The operation spreads over three leaves what another transaction has read from one. That one
/// then commits, and changes nothing.
void spreading_reads(Testbed& testbed, const Operation& operation) {
  Transaction transaction = testbed.index().begin_transaction();
  for (const auto& entry : flood().entries) {
    expect(!transaction.contains(entry.key + '!'), "a stray key");
  }
  transaction.put(family_key(0), "value");
  perform(testbed.index(), operation);
  transaction.commit();
}

/// It has staged one leaf when it finds no room to split the next.
void refused_commit(Testbed& testbed, const Operation& /*operation*/) {
  const Operation refused = transaction_of({{Verb::put, family_key(3), "longer value"}, flood()});
  expect(error_from([&] { perform(testbed.index(), refused); }).code() == ErrorCode::full,
         "the index is not full");
}

}  // namespace

std::vector<Scenario> commit_scenarios(Form form) {
  constexpr TaskKind decided = TaskKind::commit_decided;
  const Scenario large_values{"commit of large values", two_large_values, trade_of_large_values(),
                              when(decided, trades_values)};
  const Scenario many_ways{"commit that splits many ways", crowded_parent,
                           transaction_of({flood()}), splits_many_ways};
  const Scenario emptying{"commit that empties leaves", deep_tree,
                          transaction_of({{Verb::erase_range, family_key(18), "", family_key(26)}}),
                          rises(&Counters::consolidations)};
  const Scenario in_place{"commit of a transfer", two_accounts, transfer(),
                          when(decided, needs_only_its_record)};
  std::vector<Scenario> all = {
      in_place,
      under_view(in_place),
      {"commit of inserts and erases", wide_leaf,
       transaction_of({{Verb::put, "11", "new"},
                       {Verb::put, "31", "new"},
                       {Verb::put, "20", "longer"},
                       {Verb::erase, "30"},
                       {Verb::erase, "46"}}),
       when(decided, is_in_place)},
      {"commit that rebuilds a leaf", crowded_leaf,
       transaction_of({{Verb::erase, "a"}, {Verb::put, "d", text_of(100, 'A')}}),
       when(decided, rebuilds_without_split)},
      large_values,
      {"commit after a split many ways", crowded_parent, many_ways.operation, splits_many_ways,
       Descent::optimistic, spreading_reads},
      emptying,
      {"commit that conflicts",
       two_accounts,
       {Verb::put, family_key(30), "60000"},
       rises(&Counters::conflicts),
       Descent::optimistic,
       spoiling_transfer},
  };
  if (form == Form::quick) return all;
  all.push_back({"commit refused by a full index",
                 full_index,
                 {Verb::get, family_key(3)},
                 when(TaskKind::commit_begun, has_locks),
                 Descent::optimistic,
                 refused_commit});
  for (const Scenario& scenario : {large_values, many_ways, emptying}) {
    all.push_back(under_view(scenario));
  }
  return all;
}

}  // namespace shmtree::testing
