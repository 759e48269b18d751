// Starts the processes of a stress run, kills, stops and slows them, and watches for a hang.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "libshm/child_process.hpp"
#include "tools/command/stress/ledger.hpp"

namespace shmtree::command {

struct Faults {
  bool kill = false;
  std::optional<std::uint64_t> most_kills = std::nullopt;
  std::uint64_t longest_life = 600;             ///< In operations.
  std::chrono::milliseconds longest_stop = {};  ///< 0: none is stopped.
  bool slow = false;
};

/// How to start a process that calls run_process(). The ledger's name and a slot follow the words.
struct Launch {
  std::vector<std::string> words;
  std::string emulator = {};
  /// A worker that finishes no operation for this long has hung.
  std::chrono::milliseconds hang_after = std::chrono::seconds(20);
};

/// Whatever waits throws Violation, and then leaves the processes as they are.
class Supervisor {
 public:
  Supervisor(const Ledger& ledger, const Faults& faults, Launch launch);

  /// Starts the workers, and troubles them until it is enough, or it has made its kills. Then each
  /// must end its call, and either finishes or, if `crashes`, is killed in a later one. It calls
  /// `meanwhile` often.
  void work(const std::function<bool()>& is_enough, const std::function<void()>& meanwhile,
            bool crashes);
  /// Has so many processes do a task that ends by itself.
  void have_done(Ledger::Task task, std::size_t processes);

  /// Whether troubles must pause. Killing the holder of a latch would cure the very hang that we
  /// are looking for.
  [[nodiscard]] bool is_calm() const { return is_calm_; }
  [[nodiscard]] std::uint64_t kills() const { return kills_; }
  [[nodiscard]] std::uint64_t stops() const { return stops_; }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr Clock::time_point no_time = Clock::time_point::max();

  struct Slot {
    std::unique_ptr<shm::ChildProcess> process;
    Clock::time_point start_at = no_time;
    Clock::time_point kill_at = no_time;
    Clock::time_point resume_at = no_time;
    std::uint64_t kill_at_operation = 0;
    bool dying = false;
    std::uint64_t operations = 0;
    Clock::time_point progressed_at;

    [[nodiscard]] bool is_done() const { return !process && start_at == no_time; }
  };

  void choose_slowness();
  void begin(Ledger::Task task, std::size_t processes);
  void tick(bool may_trouble);
  void start(std::size_t number);
  void tend(std::size_t number);
  void kill(Slot& slot);
  void bury(std::size_t number, const shm::ChildProcess::Ending& ending);
  void stop_someone();
  [[nodiscard]] std::string describe(std::size_t number) const;
  Clock::time_point some_time_within(std::chrono::microseconds limit);

  const Ledger& ledger_;
  Ledger::Header& header_;
  Faults faults_;
  Launch launch_;
  Dice dice_;
  std::vector<Slot> slots_;
  std::chrono::milliseconds hang_after_ = {};
  Clock::time_point now_ = Clock::now();
  Clock::time_point next_stop_at_ = now_;
  bool is_calm_ = false;
  std::uint64_t kills_ = 0;
  std::uint64_t stops_ = 0;
};

}  // namespace shmtree::command
