#include "tests/support/expect.hpp"

#include <stdexcept>

namespace shmtree::testing {

void fail(std::string_view complaint) { throw std::runtime_error(std::string(complaint)); }

Error error_from(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error;
  }
  fail("an error was expected, and there was none");
}

CheckReport expect_sound(const Index& index) {
  CheckReport report = check(index);
  for (const auto& [page, invariant] : report.damage) {
    fail("damage at page " + std::to_string(page) + ": " + invariant);
  }
  expect(report.strict, "the check was not strict, so some thread has work unfinished");
  return report;
}

EntryMap entries_of(const Index& index) {
  EntryMap entries;
  for (const auto [key, value] : index.scan()) {
    expect(entries.empty() || entries.rbegin()->first < key, "a scan is out of order");
    entries.emplace_hint(entries.end(), key, value);
  }
  return entries;
}

}  // namespace shmtree::testing
