// Deaths in the life of a view, and of a writer that keeps pages for one.
#include <cstddef>
#include <utility>
#include <vector>

#include "tests/death/parts.hpp"
#include "tests/death/scenarios.hpp"
#include "tests/support/key_set.hpp"

namespace shmtree::testing {
namespace {

using detail::Page;

const detail::ViewSlot& slot(const Testbed& testbed, std::size_t number) {
  return testbed.attachment().superblock().views.at(number);
}

bool has_copy(const Testbed& testbed, const Statistics& /*at_start*/) {
  return slot(testbed, 0).first_old_page.get() != Page::none;
}

bool has_second_view(const Testbed& testbed, const Statistics& /*at_start*/) {
  return slot(testbed, 1).is_open();
}

/// More than the copy of its one leaf.
bool keeps_value(const Testbed& testbed, const Statistics& /*at_start*/) {
  return slot(testbed, 0).page_count.get() > 1;
}

bool passes_value_on(const Testbed& testbed, const Statistics& at_start) {
  return keeps_value(testbed, at_start) && slot(testbed, 1).pages.get() != Page::none;
}

bool expires(const Testbed& testbed, const Statistics& /*at_start*/) {
  return !slot(testbed, 0).is_open() && slot(testbed, 0).pages.get() != Page::none;
}

bool upgrades(const Testbed& testbed, const Statistics& /*at_start*/) {
  return testbed.attachment().superblock().upgrading.get() != 0;
}

void in_own_view(Testbed& testbed, const Operation& operation) {
  testbed.victims_view = testbed.index().view();
  perform(testbed.index(), operation);
}

/// The victim's view gets a copy and two values, of which an older view can see only one.
void burden_own_view(Testbed& testbed) {
  Index& index = testbed.index();
  index.put("later", text_of(600, 'A'));
  testbed.victims_view = index.view();
  index.erase("later");
  index.erase("large");
}

void close_own_view(Testbed& testbed, const Operation& /*operation*/) {
  testbed.victims_view.reset();
}

/// The index has a page or two left, and a view keeps five.
void view_in_full_index(Testbed& testbed) {
  Index& index = testbed.index();
  index.put("spare", text_of(600, 'a'));
  index.put("kept", text_of(1800, 'a'));
  fill_up(testbed);
  index.erase("spare");
  testbed.open_surviving_view();
  index.erase("kept");
}

void in_format_1(Testbed& testbed) {
  wide_leaf(testbed);
  testbed.attachment().superblock().identity.format_version = 1;
}

}  // namespace

Scenario under_view(Scenario scenario) {
  scenario.name += ", under a view";
  scenario.set_up = [set_up = std::move(scenario.set_up)](Testbed& testbed) {
    set_up(testbed);
    testbed.open_surviving_view();
  };
  scenario.witness = [witness = std::move(scenario.witness)](const Testbed& testbed,
                                                             const Statistics& at_start) {
    return has_copy(testbed, at_start) && witness(testbed, at_start);
  };
  return scenario;
}

std::vector<Scenario> view_scenarios(Form form) {
  const Operation write{Verb::put, "eight", "ABCDEFGH"};
  std::vector<Scenario> all = {
      under_view({"write", mixed_leaf, write, has_copy}),
      under_view({"erase of a large value", mixed_leaf, {Verb::erase, "large"}, keeps_value}),
      {"opening a view, and a write", mixed_leaf, write, has_copy, Descent::optimistic,
       in_own_view},
      under_view({"opening a view, and a write", mixed_leaf, write, has_second_view,
                  Descent::optimistic, in_own_view}),
      under_view({.name = "closing a view",
                  .set_up = mixed_leaf,
                  .operation = {Verb::get, "eight"},
                  .witness = passes_value_on,
                  .frame = close_own_view,
                  .prepare = burden_own_view}),
      {.name = "upgrade by a first commit",
       .set_up = in_format_1,
       .operation = transaction_of({{Verb::put, "12", "w"}, {Verb::erase, "14"}}),
       .witness = upgrades,
       .allowances = {.format_1 = true}},
  };
  if (form == Form::quick) return all;
  all.push_back({.name = "expiry of a view for room",
                 .set_up = view_in_full_index,
                 .operation = {Verb::put, "new", text_of(1400, 'A')},
                 .witness = expires,
                 .allowances = {.expired_views = true}});
  return all;
}

}  // namespace shmtree::testing
