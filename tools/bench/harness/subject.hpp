// A database under measurement, together with a model of what it should hold.
#pragma once

#include "harness/keys.hpp"
#include "harness/scratch.hpp"
#include "harness/script.hpp"

namespace bench {

class Subject : public Database {
 public:
  /// Creates an empty database.
  Subject(const Peer& peer, const KeySet& keys, std::size_t value_size, Scratch& scratch,
          const Setup& wanted = {})
      : Database(peer, scratch, wanted),
        peer(peer),
        keys(keys),
        value_size(value_size),
        model_(keys.size(), absent) {}

  /// Makes it hold the key set and nothing else, by the peer's ordinary puts and erases.
  void fill();
  void erase(std::span<const KeyId> ids);

  /// The stamp for the writes of a new run.
  Stamp next_stamp() { return stamp_ = static_cast<Stamp>(stamp_ % 255 + 1); }
  /// Tells the model that a worker has performed the first `steps` of its script. Returns whether
  /// any of them wrote.
  bool record(const Script& script, std::uint64_t steps);
  /// Throws WrongAnswer unless the session shows exactly what the model holds, to the last byte.
  void audit(Session& session) const;

  const Peer& peer;
  const KeySet& keys;
  const std::size_t value_size;

 private:
  static constexpr Stamp absent = 0;

  std::vector<Stamp> model_;  ///< The stamp of each key's last write.
  Stamp stamp_ = 1;
};

}  // namespace bench
