#include "harness/subject.hpp"

#include <algorithm>
#include <utility>

namespace bench {
namespace {

std::uint64_t ample_bytes(const KeySet& keys) {
  return (std::uint64_t{16} << 20U) + 4 * (keys.total_bytes() + std::uint64_t{64} * keys.size());
}

}  // namespace

Subject::Subject(const Peer& peer, const KeySet& keys, Scratch& scratch)
    : peer_(peer),
      keys_(keys),
      site_(scratch.new_site(ample_bytes(keys))),
      database_(peer.create(site_)),
      model_(keys.size(), absent) {}

Subject::~Subject() {
  database_.reset();
  std::error_code left_to_the_scratch;
  std::filesystem::remove_all(site_.directory, left_to_the_scratch);
}

void Subject::fill() {
  database_->refresh();
  if (model_.size() == keys_.size() && std::ranges::find(model_, absent) == model_.end()) return;
  const auto session = attach();
  for (KeyId id = keys_.size(); id < model_.size(); ++id) {
    if (model_[id] != absent) erase(*session, id);
  }
  model_.resize(keys_.size());
  for (const KeyId id : keys_.load_order()) {
    if (model_[id] != absent) continue;
    session->put(keys_[id], make_value(id, keys_[id], stamp_));
    model_[id] = stamp_;
  }
  session->commit();
}

void Subject::erase(std::span<const KeyId> ids) {
  const auto session = attach();
  for (const KeyId id : ids) erase(*session, id);
  session->commit();
  written_ = true;
}

void Subject::erase(Session& session, KeyId id) {
  std::string buffer;
  if (!session.erase(keys_.key(id, buffer))) {
    throw WrongAnswer("an erase missed key " + std::to_string(id));
  }
  model_[id] = absent;
}

Stamp Subject::next_stamp() { return stamp_ = static_cast<Stamp>(stamp_ % 255 + 1); }

void Subject::record(const Script& script, std::uint64_t steps) {
  for (Script::Reader reader(script); reader.steps_read() < steps;) {
    const Step step = reader.read().first;
    if (!writes(step.action)) continue;
    written_ = true;
    if (step.id >= model_.size()) model_.resize(step.id + 1, absent);
    model_[step.id] = step.action == Action::erase ? absent : stamp_;
    if (step.action == Action::load_sorted) std::ranges::fill(model_, stamp_);
  }
}

void Subject::audit() {
  if (!std::exchange(written_, false)) return;
  std::string previous;
  std::string buffer;
  std::ptrdiff_t entries = 0;
  attach()->visit_all([&](std::string_view key, Value value) {
    const KeyId id = id_of(value);
    const auto reject = [id](const char* fault) {
      throw WrongAnswer("after the run, key " + std::to_string(id) + fault);
    };
    if (id >= model_.size() || model_[id] == absent) reject(" should not be there");
    if (key != keys_.key(id, buffer) || !bears_mark(value, key)) reject(" has the wrong bytes");
    if (stamp_of(value) != model_[id]) reject(" does not have its last value");
    if (key <= previous) reject(" is out of order");
    previous = key;
    ++entries;
  });
  const std::ptrdiff_t expected = std::ssize(model_) - std::ranges::count(model_, absent);
  if (entries != expected) {
    throw WrongAnswer("after the run, there are " + std::to_string(entries) + " keys and not " +
                      std::to_string(expected));
  }
}

}  // namespace bench
