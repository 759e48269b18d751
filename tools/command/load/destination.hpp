// Where `load` sends its rows: into the index, or to worker processes that put them there.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstddef>
#include <memory>

#include "tools/command/arguments.hpp"
#include "tools/command/load/tally.hpp"

namespace shmtree::command {

/// Rows with equal keys take effect in the order of add().
class Destination {
 public:
  virtual ~Destination() = default;
  virtual void add(const formats::Row& row) = 0;
  /// Sends on what has been added.
  virtual void flush() = 0;
  /// Returns when every row has taken effect.
  virtual void finish() { flush(); }
  /// The same, when the input has stopped short. The rows so far stay, unless it is all or none.
  virtual void finish_early() { finish(); }
  /// Complete once finish() has returned, or anything has thrown.
  [[nodiscard]] const Tally& tally() const { return tally_; }

 protected:
  Tally tally_;
};

/// Only counts.
[[nodiscard]] std::unique_ptr<Destination> no_destination();
[[nodiscard]] std::unique_ptr<Destination> this_process(Index& index, const Treatment& treatment);
/// No row takes effect before finish().
[[nodiscard]] std::unique_ptr<Destination> one_transaction(const Index& index,
                                                           const Treatment& treatment);
[[nodiscard]] std::unique_ptr<Destination> worker_processes(const Arguments& arguments,
                                                            std::size_t count);

}  // namespace shmtree::command
