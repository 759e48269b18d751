// Running another copy of this program. For programs: the library does not link this.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace shm {

/// A child never outlives its parent or this object, and does not hear the terminal's Ctrl-C.
class ChildProcess {
 public:
  enum class Streams : std::uint8_t {
    inherited,
    piped,  ///< Its standard input comes from write(), and its output goes to read_to_end().
  };

  struct Ending {
    bool exited = false;  ///< Otherwise it was killed, or crashed.
    bool killed = false;  ///< Ended from outside, as by kill().
    int number = 0;       ///< The exit status, or the signal or exception that ended it.
  };

  /// Call it from the main thread. Throws Failure. `launcher` names an emulator that must run the
  /// program, and is ignored on Windows.
  ChildProcess(const std::vector<std::string>& arguments, Streams streams,
               const std::string& launcher = {});
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  /// Returns false if the child no longer reads.
  [[nodiscard]] bool write(std::string_view bytes);
  void close_input();
  [[nodiscard]] std::string read_to_end();

  /// These return at once, and do nothing to a child that has ended.
  void kill();
  void stop();
  void resume();

  [[nodiscard]] std::optional<Ending> try_wait();
  Ending wait();

 private:
  struct Handles;
  std::unique_ptr<Handles> handles_;
  std::optional<Ending> ending_;
};

}  // namespace shm
