// How a subcommand ends.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

namespace shmtree::command {

/// The exit status.
enum class Status : std::uint8_t { done = 0, no = 1, bad_input = 2, failure = 3 };

class Failure : public std::runtime_error {
 public:
  Failure(Status status, const std::string& message)
      : std::runtime_error(message), status_(status) {}
  [[nodiscard]] Status status() const noexcept { return status_; }

 private:
  Status status_;
};

/// A fault in the arguments, to which the subcommand's help has the answer.
class UsageError : public Failure {
 public:
  explicit UsageError(const std::string& message) : Failure(Status::bad_input, message) {}
};

/// The message of any exception, with the status that it calls for.
[[nodiscard]] Failure as_failure(const std::exception& error);

}  // namespace shmtree::command
