// Starts the workers of a stress run, kills and stops them, and watches for a hang.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "libshm/child_process.hpp"
#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

struct Faults {
  bool kill = false;
  bool stop = false;
  /// The run ends at whichever of these comes first.
  std::optional<std::uint64_t> kills = std::nullopt;
  std::optional<std::chrono::milliseconds> duration = std::nullopt;
  /// A worker that finishes no operation for this long has hung.
  std::chrono::milliseconds hang_after = {};
};

class Supervisor {
 public:
  /// A worker is started with `words` and its slot's number.
  Supervisor(const Ledger& ledger, const Faults& faults, std::vector<std::string> words);

  /// Returns when every worker has detached. Throws Violation, and then leaves them as they are.
  /// It calls `meanwhile` often.
  void run(const std::function<void()>& meanwhile);

  [[nodiscard]] std::uint64_t kills() const { return kills_; }
  [[nodiscard]] std::uint64_t stops() const { return stops_; }

 private:
  using Clock = std::chrono::steady_clock;

  struct Slot {
    std::unique_ptr<shm::ChildProcess> process;
    bool dying = false;
    std::uint64_t kill_at_operation = 0;
    Clock::time_point kill_at = Clock::time_point::max();
    std::optional<Clock::time_point> resume_at;
    std::uint64_t operations = 0;
    Clock::time_point progressed_at;
  };

  [[nodiscard]] bool is_over() const;
  void start(std::size_t number);
  void tend(std::size_t number);
  void bury(std::size_t number, const shm::ChildProcess::Ending& ending);
  void stop_someone();
  Clock::time_point some_time_within(std::chrono::microseconds limit);

  const Ledger& ledger_;
  Faults faults_;
  std::vector<std::string> words_;
  std::mt19937_64 random_;
  std::vector<Slot> slots_;
  Clock::time_point now_ = Clock::now();
  Clock::time_point started_at_ = now_;
  Clock::time_point next_stop_at_ = now_;
  bool calm_ = false;
  std::uint64_t kills_ = 0;
  std::uint64_t stops_ = 0;
};

}  // namespace shmtree::command
