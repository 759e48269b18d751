// Where `load` sends its rows: into the index, or to worker processes that put them there.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "tools/command/arguments.hpp"

namespace shmtree::command {

struct Tally {
  std::uint64_t rows = 0;
  std::uint64_t erased = 0;  ///< With --delete: the rows whose key was there.
};

/// Puts the rows in order, or erases their keys. After an error, some more rows than the tally says
/// may have been put.
void apply(Index& index, std::span<const EntryView> rows, bool erase, Tally& tally);

/// Rows with equal keys take effect in the order of add().
class Destination {
 public:
  virtual ~Destination() = default;
  virtual void add(std::string_view key, std::string_view value) = 0;
  /// Sends on what has been added.
  virtual void flush() = 0;
  /// Returns when every row has taken effect.
  virtual void finish() { flush(); }
  /// Complete once finish() has returned, or anything has thrown.
  [[nodiscard]] const Tally& tally() const { return tally_; }

 protected:
  Tally tally_;
};

/// Only counts.
[[nodiscard]] std::unique_ptr<Destination> no_destination();
[[nodiscard]] std::unique_ptr<Destination> this_process(Index& index, bool erase);
[[nodiscard]] std::unique_ptr<Destination> worker_processes(const Arguments& arguments,
                                                            std::size_t count);

}  // namespace shmtree::command
