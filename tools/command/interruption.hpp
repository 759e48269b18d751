// Ending tidily on Ctrl-C, for the subcommands that have something to tidy.
#pragma once

#include <csignal>

namespace shmtree::command {

class Interruption {
 public:
  /// From now on, SIGINT and SIGTERM only ask the process to end.
  static void watch() {
    for (const int number : {SIGINT, SIGTERM}) std::signal(number, [](int) { asked_ = 1; });
  }
  [[nodiscard]] static bool asked() { return asked_ != 0; }

 private:
  static inline volatile std::sig_atomic_t asked_ = 0;
};

}  // namespace shmtree::command
