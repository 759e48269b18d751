// The calls that wait.
#include "engine/handle/checked_calls.hpp"
#include "engine/wait/waits.hpp"

namespace shmtree {
namespace {

using namespace detail;
using std::chrono::milliseconds;

IndexEngine& for_waiting(Engine& engine) {
  if (engine.kind != Engine::Kind::index) {
    throw Error(ErrorCode::invalid_argument,
                "a transaction or a view sees no change, so it cannot wait; wait on the index");
  }
  return engine.whole();
}

/// Returns wait(Deadline&). If others hold its look up until after the limit, that has passed
/// first.
template <class Wait>
auto within(milliseconds time, Wait wait) {
  Deadline limit(time);
  try {
    return wait(limit);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::timeout || !limit.has_ended_looks()) throw;
    return decltype(wait(limit))();
  }
}

}  // namespace

std::optional<Entry> Index::wait_pop_first(std::string_view prefix, milliseconds limit) {
  return within(limit, [&](Deadline& time) {
    return wait_to_pop(for_waiting(*engine_), prefix, Direction::ascending, time);
  });
}

std::optional<Entry> Index::wait_pop_last(std::string_view prefix, milliseconds limit) {
  return within(limit, [&](Deadline& time) {
    return wait_to_pop(for_waiting(*engine_), prefix, Direction::descending, time);
  });
}

bool Index::wait_for_entry(std::string_view prefix, milliseconds limit) const {
  return within(limit, [&](Deadline& time) {
    return detail::wait_for_entry(for_waiting(*engine_), prefix, time);
  });
}

bool Index::wait_for_change(std::string_view key, milliseconds limit) const {
  check_sizes(*engine_, key);
  return within(limit, [&](Deadline& time) {
    return detail::wait_for_change(for_waiting(*engine_), key, time);
  });
}

bool Index::wait_while(std::string_view key, std::optional<std::string_view> value,
                       milliseconds limit) const {
  check_sizes(*engine_, key);
  return within(limit, [&](Deadline& time) {
    return detail::wait_while(for_waiting(*engine_), key, value, time);
  });
}

}  // namespace shmtree
