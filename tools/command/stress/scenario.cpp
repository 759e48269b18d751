#include "tools/command/stress/scenario.hpp"

#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <array>

#include "tools/command/quantities.hpp"
#include "tools/command/stress/calls.hpp"

namespace shmtree::command {
namespace {

using Kind = Workload::Kind;
using Order = Workload::Order;
using Tide = Workload::Tide;

constexpr std::uint64_t most_room = 16U << 20U;

void draw_settings(Scenario& scenario, Dice& dice) {
  Workload& workload = scenario.workload;
  Options& options = workload.options;
  options.node_bits = 9 + dice.below(dice.one_in(8) ? 12 : 4);
  options.max_threads = dice.one_in(2) ? 0 : 2 * workload.workers() + 2;
  scenario.is_in_file = dice.one_in(3);
  if (scenario.is_in_file) options.store = dice.pick({Store::mapped, Store::pool, Store::plain});
  options.pool_segments = dice.spread(8, 1024);
  options.segment_nodes = dice.spread(1, 256);
  workload.has_log = !dice.one_in(8);
  options.durability = dice.pick({Durability::write, Durability::sync, Durability::sync});
  options.manual_checkpoints = dice.one_in(4);
  if (dice.one_in(8)) options.timeout = std::chrono::milliseconds(dice.spread(2, 127));
}

/// The least maximum size that leaves this much for keys and values.
void limit_room(Workload& workload, std::uint64_t room) {
  Options& options = workload.options;
  const auto pages = static_cast<std::int64_t>(1 + (room >> options.node_bits));
  options.max_size = room;
  for (std::int64_t lack = 0;
       (lack = pages - Boundaries(options, workload.has_log).free_pages()) > 0;) {
    options.max_size += static_cast<std::uint64_t>(lack) << options.node_bits;
  }
}

void draw_sizes(Workload& workload, Dice& dice, std::uint64_t room) {
  const std::uint64_t longest_key = max_key_size(workload.options.node_bits);
  const auto some_key_size = [&] {
    return dice.one_in(8) ? longest_key : dice.spread(Workload::least_size, longest_key);
  };
  workload.max_key_size = some_key_size();
  workload.min_key_size = dice.pick({Workload::least_size, workload.max_key_size});

  // Most values leave room for several others.
  const std::uint64_t node_size = std::uint64_t{1} << workload.options.node_bits;
  const std::uint64_t usual = std::min(dice.pick({node_size, node_size, 32 * node_size}), room / 4);
  workload.max_value_size = dice.pick({dice.spread(0, usual), dice.below(usual + 1),
                                       Boundaries(workload.options, workload.has_log)
                                           .size_near_one(dice, workload.max_key_size, usual)});
  workload.min_value_size = dice.pick(
      {std::uint64_t{0}, dice.below(workload.max_value_size + 1), workload.max_value_size});
  workload.boundary_odds = dice.one_in(2) ? 0 : dice.spread(1, 15);
  workload.largest_boundary =
      dice.spread(node_size, workload.may_fill ? std::max(room, node_size) : max_value_size);
  if (dice.one_in(2)) workload.largest_boundary = workload.may_fill ? 2 * room : max_value_size;
  workload.largest_batch = dice.spread(
      1, std::clamp<std::uint64_t>(most_room / 4 / (workload.max_value_size + 1), 1, 4095));
}

// There are from a part of the keys that fit in the room to many times as many.
void draw_keys(Workload& workload, Dice& dice, std::uint64_t room) {
  constexpr std::uint64_t most_keys = 1U << 19U;
  workload.tide = dice.pick({Tide::waves, Tide::moving, Tide::steady});
  workload.order = dice.pick({Order::ascending, Order::descending, Order::scattered, Order::varied,
                              Order::random, Order::hot});
  // Most queues ascend, and so do many other keys: serial numbers, and times.
  if (dice.below(4) < (workload.tide == Tide::moving ? 3 : 1)) workload.order = Order::ascending;
  workload.erase_odds = dice.one_in(2) ? 0 : dice.spread(2, 63);

  const std::uint64_t entry_size = 10 + (workload.min_key_size + workload.max_key_size +
                                         workload.min_value_size + workload.max_value_size) /
                                            2;
  const std::uint64_t fitting = std::min(room / entry_size, most_keys / 8) / workload.writers + 1;
  workload.backlog = fitting * dice.spread(1, 15) / 8;
  const std::uint64_t keys =
      workload.tide == Tide::moving ? most_keys : fitting * dice.spread(1, 255) / 4;
  workload.stripe = dice.pick<std::uint64_t>({1, 1, Workload::family, 16 * Workload::family});
  workload.keys_per_writer =
      (std::min(keys, most_keys / workload.writers) / workload.stripe + 1) * workload.stripe;
}

// Conditions alone might never write, so there is always a plain put.
void draw_calls(Workload& workload, Dice& dice) {
  const auto odds = dice.pick<std::uint64_t>({1, 2, 2, 4, 8});
  for (std::size_t number = 0; number < calls().size(); ++number) {
    if (number != 0 && !dice.one_in(odds)) continue;
    workload.weights.at(number) = dice.spread(1, 127) * 256 / calls()[number].cost;
  }
  while (dice.below(8) != 0 && !workload.chore) {
    const std::uint64_t number = dice.below(calls().size());
    if (calls()[number].cost >= 64) workload.chore = number;
  }
  // The commonest chore is to take checkpoints, above all where nobody else does.
  if (workload.has_log && dice.below(4) < (workload.options.manual_checkpoints ? 3 : 1)) {
    workload.chore = std::ranges::find(calls(), "checkpoint", &Call::name) - calls().begin();
  }
  if (workload.scanners == 0) workload.chore.reset();
  workload.read_odds = dice.spread(2, 63);
  workload.longest_ttl_ms = dice.one_in(3) ? dice.spread(1, 1023) : 0;
}

void draw_workload_on_keys(Workload& workload, Dice& dice) {
  const std::uint64_t room =
      dice.one_in(8) ? dice.spread(64, most_room) : dice.spread(64U << 10U, most_room);
  workload.may_fill = !dice.one_in(4);
  if (workload.may_fill) {
    limit_room(workload, room);
    workload.options.evict = dice.one_in(4);
  }
  draw_sizes(workload, dice, room);
  draw_keys(workload, dice, room);
  draw_calls(workload, dice);
}

// In these, many processes write the same keys.
void draw_bank_or_queue(Workload& workload, Dice& dice) {
  workload.may_fill = workload.disk_may_fill = false;
  workload.scanners = std::max<std::uint64_t>(workload.scanners, 2);
  workload.options.max_threads = 0;
  workload.keys_per_writer = dice.spread(32, 1023);
  workload.max_key_size =
      dice.spread(Workload::least_size, max_key_size(workload.options.node_bits));
  workload.max_value_size = dice.spread(Workload::least_size, 128U << 10U);
}

Faults draw_faults(Dice& dice, Kind kind) {
  return {.kill = dice.one_in(2),
          .longest_life = dice.spread(16, kind == Kind::keys ? 16383 : 255),
          .longest_stop = std::chrono::milliseconds(dice.one_in(3) ? dice.spread(1, 255) : 0),
          .slow = !dice.one_in(3)};
}

// Each thing that goes on can hide a fault that needs a long, undisturbed run of another.
void simplify(Scenario& scenario, Dice& dice) {
  Workload& workload = scenario.workload;
  const auto drop = [&](auto& choice) {
    if (!dice.one_in(8)) choice = {};
  };
  drop(workload.options.timeout);
  drop(workload.options.evict);
  drop(workload.longest_ttl_ms);
  drop(workload.disk_may_fill);
  drop(scenario.faults.kill);
  drop(scenario.faults.longest_stop);
  if (dice.one_in(2)) drop(workload.boundary_odds);
  std::for_each(workload.weights.begin() + 1, workload.weights.end(), drop);
}

}  // namespace

Scenario::Scenario(std::uint64_t seed) {
  Dice dice(seed);
  workload.seed = seed;
  workload.kind = dice.one_in(8) ? dice.pick({Kind::bank, Kind::queue}) : Kind::keys;
  const bool is_simple = workload.kind == Kind::keys && dice.one_in(2);
  workload.writers = dice.spread(1, is_simple && !dice.one_in(4) ? 1 : 6);
  workload.scanners = dice.pick({0, 1, 1, 2});
  workload.restarts = true;
  draw_settings(*this, dice);
  workload.disk_may_fill = (workload.has_log || is_in_file) && dice.one_in(6);
  if (workload.kind == Kind::keys) {
    draw_workload_on_keys(workload, dice);
  } else {
    draw_bank_or_queue(workload, dice);
  }
  faults = draw_faults(dice, workload.kind);
  if (is_simple) simplify(*this, dice);
  // Few long rounds, or many short ones. A slow call needs the others to go on for longer.
  round_length = dice.spread(1U << 10U, (1U << 17U) - 1) * (faults.slow ? 8 : 1);
  rounds = std::clamp<std::uint64_t>((1U << 17U) / round_length, 1 + dice.below(3), 16);
}

std::string Scenario::describe() const {
  const Options& options = workload.options;
  const auto name_of = [](auto choice, std::initializer_list<std::string> names) {
    return std::data(names)[static_cast<std::size_t>(choice)];
  };
  std::string text = name_of(workload.kind, {"keys", "bank", "queue"});
  const auto note = [&](bool holds, const std::string& words) {
    text += holds ? ", " + words : "";
  };
  note(true, counted(workload.writers, "writer") + " and " + counted(workload.scanners, "reader"));
  note(is_in_file, name_of(options.store, {"mapped", "pool", "plain"}) + " file");
  note(true, "nodes of " + in_bytes(std::uint64_t{1} << options.node_bits));
  note(workload.may_fill, "at most " + with_commas(options.max_size) + " bytes");
  note(options.evict, "evicting");
  note(workload.has_log, "log with durability " + name_of(options.durability, {"write", "sync"}));
  note(workload.has_log && options.manual_checkpoints, "manual checkpoints");
  note(options.timeout.has_value(), "timeouts");
  note(true, counted(workload.keys(), "key") + " of up to " + with_commas(workload.max_key_size));
  note(true, "values of " + with_commas(workload.min_value_size) + " to " +
                 with_commas(workload.max_value_size));
  note(workload.boundary_odds != 0,
       "or at boundaries up to " + in_bytes(workload.largest_boundary));
  note(
      workload.kind == Kind::keys,
      name_of(workload.order, {"ascending", "descending", "scattered", "varied", "random", "hot"}) +
          " and " + name_of(workload.tide, {"in waves", "moving", "steady"}));
  if (workload.chore) {
    note(true, "a chore of " + std::string(calls()[*workload.chore].name));
  }
  note(workload.longest_ttl_ms != 0, "expiring");
  note(faults.kill, "kills");
  note(faults.longest_stop.count() != 0, "stops");
  note(faults.slow, "slowness");
  note(workload.disk_may_fill, "a small disk");
  return text;
}

}  // namespace shmtree::command
