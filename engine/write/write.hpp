// A write to one key: decide, plan and change, at the key's leaf. It returns as soon as the change
// has been made. The tasks that it leaves are for the caller to finish, and a failure there is no
// failure of the write.
#pragma once

#include <optional>
#include <string>

#include "engine/tree/tasks.hpp"
#include "engine/write/decide.hpp"
#include "engine/write/erase.hpp"
#include "engine/write/put.hpp"

namespace shmtree::detail {

/// What a write has once it is past its first attempt.
struct Means {
  std::string large_old_value;
  std::optional<WrittenOut> written_out;
};

/// Whether the request needs the bytes of this large value.
[[gnu::always_inline]] inline bool needs_bytes_of(StoredValue large, const Request& request) {
  const bool only_compares = request.verb != Verb::add && request.previous == nullptr;
  return request.needs_old_value() &&
         (!only_compares || large.as_large().size == request.expected.size());
}

/// All three stages, at a locked leaf. Without means, it takes no page and reads none. A Block is
/// what one store can move.
template <class Block, class Store>
[[gnu::always_inline]] inline Lack write_at(Worker<Store>& worker, WriteLock<Store>& lock,
                                            Spot spot, const Request& request, Outcome& outcome,
                                            Means* means = nullptr) {
  Node leaf = lock.node();
  const StoredValue stored = leaf.stored_at(spot);
  OldEntry old;
  if (stored.exists() && !request.is_blind() && leaf.is_present(stored)) {
    old = {true, false, {}, stored.expiry()};
    if (!stored.large()) {
      old = {true, true, stored.payload(), old.expiry};
    } else if (needs_bytes_of(stored, request)) {
      if (means == nullptr) return Lack::means;
      append_value(worker, stored, means->large_old_value = "");
      old = {true, true, means->large_old_value, old.expiry};
    }
    if (request.previous != nullptr) request.previous->assign(old.value);
  }

  Digits digits;
  const Decision decision = decide(request, old, digits);
  outcome = decision.outcome;
  if (outcome.applied && request.verb == Verb::erase) {
    erase_entry(worker, lock, leaf, spot.index, request.key);
  } else if (outcome.applied) {
    const std::string_view value = decision.value;
    const WallTime expiry = decision.expiry;
    const bool keeps_pages = request.verb == Verb::retime && stored.large();
    Fetched buffer;
    StoredValue form;
    if (means != nullptr && means->written_out) {
      form = means->written_out->form(expiry, buffer);
    } else if (keeps_pages
                   ? are_values_observed(worker)
                   : !goes_in_leaf(worker.index, request.key.size(), value.size(), expiry)) {
      return Lack::pages;
    } else if (request.verb == Verb::retime) {
      form = retimed_form(stored, expiry, buffer);
    } else {
      form = whole_form<Block>(value, expiry, buffer);
    }
    const Put put{request.key, value, expiry, form, spot, stored, old.expiry, keeps_pages};
    Lack lack = put_in_place<Block>(worker, lock, leaf, put);
    if (means != nullptr && lack == Lack::room) lack = put_with_scratch(worker, lock, put);
    if (lack != Lack::nothing) return lack;
  }
  worker.record.count(request.verb == Verb::erase ? Event::erase : Event::put);
  return Lack::nothing;
}

/// A write's first attempt, which is compiled into its caller along with the search. False, with no
/// change, if anything is in its way.
template <class Kernel, class Store>
[[gnu::always_inline]] inline bool try_write(Worker<Store>& worker, const Request& request,
                                             Outcome& outcome) {
  if (request.value.size() > worker.geometry().max_leaf_entry) return false;  // It lacks pages.
  const auto write = [&](WriteLock<Store> & lock, Spot spot) __attribute__((always_inline)) {
    return write_at<typename Kernel::Block>(worker, lock, spot, request, outcome) == Lack::nothing;
  };
  if (!try_at_leaf<Kernel>(worker, request.key, write)) return false;
  if (outcome.applied) shm::point(request.verb == Verb::erase ? "erased_at_once" : "put_at_once");
  return true;
}

/// Finishes what a split has left, or waits out what kept it from being made.
template <class Store>
void prepare_to_try_again(Worker<Store>& worker, Obstacle obstacle) {
  wait_out(worker, obstacle);
  give_back(worker, worker.record.chains.scratch);
  if (worker.record.chains.outgoing.get() != Page::none) {
    on_values_dropped(worker, worker.record.chains.outgoing);
  }
  finish_tasks(worker);
  grow_ahead(worker);
  worker.record.recent_leaf.expect_return();
}

/// Attempts the write, and gets it what it lacks, until it has been made. A large value is written
/// out only when it is known to be wanted, and with no latch held.
template <class Store>
[[gnu::noinline]] Outcome write_key(Worker<Store>& worker, const Request& request) {
  for (Means means;;) {
    Obstacle obstacle;
    Lack lack{};
    {
      Locked<Store> at = lock_node(worker, {request.key});
      Outcome outcome;
      lack = write_at<WordPair>(worker, at.lock, at.spot, request, outcome, &means);
      if (lack == Lack::nothing) return outcome;
      if (lack == Lack::room && !means.written_out && at.lock.node().live() < 2) {
        lack = Lack::pages;  // Its only neighbour is large too.
      } else if (lack == Lack::room && !before_split(worker, at.lock)) {
        before_leaving_work(worker);
        obstacle = split(worker, at, request.key);
      }
    }
    prepare_to_try_again(worker, obstacle);
    if (lack != Lack::pages) continue;
    if (request.verb == Verb::retime) return {.was_present = true};
    before_leaving_work(worker);
    means.written_out =
        write_out(worker, worker.record.chains.incoming, request.key, request.value);
    worker.effects.fits_alone = true;
  }
}

}  // namespace shmtree::detail
