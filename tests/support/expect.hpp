// Assertions that throw, and so work in a child process, a thread or a fiber too.
#pragma once

#include <shmtree/admin.hpp>

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace shmtree::testing {

[[noreturn]] void fail(std::string_view complaint);

inline void expect(bool condition, std::string_view complaint) {
  if (!condition) fail(complaint);
}

/// Long enough for a loaded machine, so that only a hang reaches it.
inline constexpr std::chrono::seconds default_deadline{60};

/// Throws if the condition has not come true by the deadline.
void wait_until(const std::function<bool()>& condition, std::string_view awaited,
                std::chrono::seconds deadline = default_deadline);
[[noreturn]] void pause_forever();

/// The error that the action throws. It must throw one.
Error error_from(const std::function<void()>& action);

/// The index must pass check() in its strict mode, which also proves that no page has leaked.
CheckReport expect_sound(const Index& index);

using EntryMap = std::map<std::string, std::string>;
EntryMap entries_of(const Index& index);

}  // namespace shmtree::testing
