// A database under measurement, together with a model of what it should hold.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "harness/keys.hpp"
#include "harness/scratch.hpp"
#include "harness/script.hpp"
#include "peers/peer.hpp"

namespace bench {

class Subject : Pinned {
 public:
  /// Creates an empty database.
  Subject(const Peer& peer, const KeySet& keys, Scratch& scratch);
  ~Subject();

  [[nodiscard]] const Peer& peer() const { return peer_; }
  [[nodiscard]] std::unique_ptr<Session> attach() const { return database_->attach(); }

  /// Makes it hold the key set and nothing else, by the peer's ordinary puts and erases.
  void fill();
  void erase(std::span<const KeyId> ids);

  /// The stamp for the writes of a new run.
  Stamp next_stamp();
  /// Tells the model that a worker has performed the first `steps` of its script.
  void record(const Script& script, std::uint64_t steps);
  /// Throws WrongAnswer unless the database holds exactly what the model does, in order. Does
  /// nothing if there has been no write since the last audit.
  void audit();

 private:
  static constexpr Stamp absent = 0;

  void erase(Session& session, KeyId id);

  const Peer& peer_;
  const KeySet& keys_;
  Site site_;
  std::unique_ptr<Database> database_;
  std::vector<Stamp> model_;  ///< The stamp of each key's last write.
  Stamp stamp_ = 1;
  bool written_ = false;
};

}  // namespace bench
