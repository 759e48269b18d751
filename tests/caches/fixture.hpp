// What the tests of expiry, eviction and waiting share.
#pragma once

#include <chrono>
#include <csignal>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

#include "libshm/point.hpp"
#include "tests/support/fake_clock.hpp"
#include "tests/support/stores.hpp"
#include "tests/transactions/fixture.hpp"

namespace shmtree::testing {

using namespace std::chrono_literals;

/// A small index under a fake clock.
struct Cache {
  explicit Cache(Options chosen = {.max_size = 2 * mebibyte},
                 const StoreChoice& store = every_store.front())
      : name(store.place), options(store.with(chosen)), index(Index::create(name.str(), options)) {}

  [[nodiscard]] Index open_read_only() const {
    Options reading = options;
    reading.read_only = true;
    return Index::open(name.str(), reading);
  }

  FakeClock clock;
  ScratchName name;
  Options options;
  Index index;
};

/// While it exists, each passing of the point calls `action`, and no wait takes any time.
class AtPoint {
 public:
  AtPoint(std::string_view point, std::function<void()> action)
      : point_(point), action_(std::move(action)) {
    current = this;
    shm::point_hook = [](const char* name) {
      if (name != current->point_ || std::exchange(current->is_acting_, true)) return;
      current->action_();
      current->is_acting_ = false;
    };
  }
  AtPoint(const AtPoint&) = delete;
  AtPoint& operator=(const AtPoint&) = delete;
  ~AtPoint() {
    shm::point_hook = nullptr;
    current = nullptr;
  }

 private:
  static inline AtPoint* current = nullptr;

  std::string_view point_;
  std::function<void()> action_;
  bool is_acting_ = false;
};

/// A process that has been stopped where its work first passes the point.
inline Child stopped_at(std::string_view point, const std::function<void()>& work) {
  Child child([&] {
    const AtPoint stopping(point, [] { std::raise(SIGSTOP); });
    work();
  });
  expect(child.wait_for_stop(), "a process has ended without passing its point");
  return child;
}

/// Calls put(0), put(1) and so on, and returns how many there was room for.
inline std::uint64_t fill_until_full(const std::function<void(std::uint64_t)>& put) {
  std::uint64_t count = 0;
  const ErrorCode code = code_of([&] {
    for (;; ++count) put(count);
  });
  expect(code == ErrorCode::full, "a put has failed, and not for lack of room");
  return count;
}

}  // namespace shmtree::testing
