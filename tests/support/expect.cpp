#include "tests/support/expect.hpp"

#include <algorithm>
#include <stdexcept>
#include <thread>

namespace shmtree::testing {

void fail(std::string_view complaint) { throw std::runtime_error(std::string(complaint)); }

void wait_until(const std::function<bool()>& condition, std::string_view awaited,
                std::chrono::seconds deadline) {
  using std::chrono::microseconds;
  const auto end = std::chrono::steady_clock::now() + deadline;
  for (microseconds pause{50}; !condition(); pause = std::min(2 * pause, microseconds(2000))) {
    if (std::chrono::steady_clock::now() > end) fail("gave up waiting for " + std::string(awaited));
    std::this_thread::sleep_for(pause);
  }
}

void pause_forever() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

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
