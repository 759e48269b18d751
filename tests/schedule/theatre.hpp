// Plays plots on one small index, each under its own schedule, and checks what comes of them.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "tests/schedule/history.hpp"
#include "tests/schedule/plot.hpp"
#include "tests/schedule/scheduler.hpp"

namespace shmtree::testing {

struct Coverage {
  std::uint64_t schedules = 0;
  std::uint64_t points = 0;
  std::uint64_t calls = 0;
  std::uint64_t refusals = 0;
  std::uint64_t deaths = 0;
  Counters counters;
};

/// The engine takes each handle for a thread of its own, so a fiber only needs one to itself. What
/// a dead fiber had on the heap is never freed: use a Theatre in a process that ends soon.
class Theatre {
 public:
  explicit Theatre(const std::vector<Situation>& situations);

  /// Throws, with the history, if anything is wrong.
  void play(std::uint64_t seed);
  [[nodiscard]] Coverage coverage() const;

 private:
  struct Actor {
    Index index;
    detail::Owner record;
  };

  Actor& actor_for(const Plot& plot, std::size_t thread);
  void enact(const Plot& plot, std::mt19937_64& random);
  void act(Index& index, const Part& part, int thread);
  void kill(Actor& actor, int thread);
  void look_on();
  void clear_stage();

  const std::vector<Situation>& situations_;
  std::vector<Model> models_;
  Specimen specimen_;
  std::vector<Actor> actors_;
  std::vector<Actor*> dead_;
  bool cramped_ = false;
  Scheduler scheduler_;
  History history_;
  int clock_ = 0;
  Coverage coverage_;
};

}  // namespace shmtree::testing
