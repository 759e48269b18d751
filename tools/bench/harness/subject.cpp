#include "harness/subject.hpp"

#include <algorithm>

namespace bench {

void Subject::fill() {
  attach()->refresh();
  std::vector<KeyId> added;
  for (KeyId id = keys.size(); id < model_.size(); ++id) {
    if (model_[id] != absent) added.push_back(id);
  }
  if (!added.empty()) erase(added);
  model_.resize(keys.size());
  if (std::ranges::count(model_, absent) == 0) return;

  const auto session = attach();
  Values values(value_size, stamp_);
  for (const KeyId id : keys.load_order()) {
    if (model_[id] != absent) continue;
    session->put(keys[id], values.of(id, keys[id]));
    model_[id] = stamp_;
  }
  session->commit();
}

void Subject::erase(std::span<const KeyId> ids) {
  const auto session = attach();
  std::string buffer;
  for (const KeyId id : ids) {
    expect(session->erase(keys.key(id, buffer)), "an erase missed its key");
    model_[id] = absent;
  }
  session->commit();
}

bool Subject::record(const Script& script, std::uint64_t steps) {
  bool wrote = false;
  for (Script::Reader reader(script); reader.steps_read() < steps;) {
    const Step step = reader.read().first;
    if (!writes(step.action)) continue;
    wrote = true;
    if (step.id >= model_.size()) model_.resize(step.id + 1, absent);
    model_[step.id] = step.action == Action::erase ? absent : stamp_;
    if (step.action == Action::load_sorted) std::ranges::fill(model_, stamp_);
  }
  return wrote;
}

void Subject::audit(Session& session) const {
  const Values values(value_size);
  std::vector<Stamp> unseen = model_;
  std::string previous;
  std::string buffer;
  session.visit_all([&](std::string_view key, std::string_view value) {
    const KeyId id = id_of(word_at(value));
    expect(id < unseen.size() && unseen[id] != absent, "a key should not be there");
    expect(key == keys.key(id, buffer), "a key has the wrong bytes");
    expect(stamp_of(word_at(value)) == unseen[id], "a key does not have its last value");
    values.check_every_byte(id, key, value);
    expect(!peer.ordered || previous < key, "a key is out of order");
    previous = key;
    unseen[id] = absent;
  });
  expect(std::ranges::count(unseen, absent) == std::ssize(unseen), "a key is missing");
}

}  // namespace bench
