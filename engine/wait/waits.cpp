#include "engine/wait/waits.hpp"

#include <string>

#include "engine/wait/waiters.hpp"

namespace shmtree::detail {
namespace {

// A waiter's looks are not counted as gets, and are no use of a key.

bool has_entry(IndexEngine& engine, Window window, const Deadline& limit) {
  FirstReader first(window);
  for (Deadline deadline(engine.index, limit); !window.empty(); window.pass(first.slice)) {
    engine.read_leaf(deadline, window.probe(), nullptr, first);
    if (first.found) return true;
  }
  return false;
}

struct KeyState {
  std::optional<std::string> value;
  WallTime expiry = never;

  bool operator==(const KeyState&) const = default;
};

KeyState state_of(IndexEngine& engine, std::string_view key, const Deadline& limit) {
  Deadline deadline(engine.index, limit);
  std::string value;
  const std::optional<WallTime> expiry = engine.read_value(deadline, key, value);
  return expiry ? KeyState{std::move(value), *expiry} : KeyState();
}

Waiter become_waiter(IndexEngine& engine, Waiter::For kind, std::string_view bytes,
                     const Deadline& limit) {
  Deadline deadline(engine.index, limit);
  if (!engine.index.options.read_only) engine.enable(deadline, Feature::waiting);
  return {engine.index, engine.own_slot(deadline), kind, bytes};
}

}  // namespace

bool wait_for_entry(IndexEngine& engine, std::string_view prefix, Deadline& limit) {
  const Window window({.prefix = prefix}, Direction::ascending);
  if (limit.passed()) return has_entry(engine, window, limit);
  for (Waiter waiter = become_waiter(engine, Waiter::For::prefix, prefix, limit);
       !limit.given_up();) {
    if (has_entry(engine, window, limit)) return true;
    if (limit.passed()) break;
    waiter.sleep(limit, never);
  }
  return false;
}

std::optional<Entry> wait_to_pop(IndexEngine& engine, std::string_view prefix, Direction direction,
                                 Deadline& limit) {
  const Window window({.prefix = prefix}, direction);
  for (;;) {
    Deadline deadline(engine.index, limit);
    if (std::optional<Entry> entry = engine.pop(deadline, window)) return entry;
    if (limit.passed() || !wait_for_entry(engine, prefix, limit)) return std::nullopt;
  }
}

bool wait_while(IndexEngine& engine, std::string_view key, std::optional<std::string_view> value,
                Deadline& limit) {
  for (Waiter waiter = become_waiter(engine, Waiter::For::key, key, limit);;) {
    const KeyState now = state_of(engine, key, limit);
    if (now.value != value) return true;
    if (limit.passed()) return false;
    waiter.sleep(limit, now.expiry);
  }
}

bool wait_for_change(IndexEngine& engine, std::string_view key, Deadline& limit) {
  Waiter waiter = become_waiter(engine, Waiter::For::key, key, limit);
  const KeyState first = state_of(engine, key, limit);
  while (!limit.passed()) {
    if (waiter.sleep(limit, first.expiry) || state_of(engine, key, limit) != first) return true;
  }
  return false;
}

}  // namespace shmtree::detail
