#include "engine/attachment/thread_registry.hpp"

#include <algorithm>

namespace shmtree::detail {
namespace {

std::uint64_t new_registry_id() {
  static std::atomic<std::uint64_t> last_id = 0;
  return ++last_id;
}

}  // namespace

/// All of one thread's bindings.
struct ThreadRegistry::ThreadState {
  struct Held {
    Binding binding;
    std::weak_ptr<ThreadRegistry*> registry;
  };
  std::vector<Held> held;
  std::unique_ptr<ThreadRecord> unseen_record;
};

thread_local constinit ThreadRegistry::Binding ThreadRegistry::recent_binding_ = {};
thread_local constinit ThreadRegistry::ThreadState* ThreadRegistry::thread_state_ = nullptr;

ThreadRegistry::ThreadRegistry(Attachment& index)
    : index_(index), id_(new_registry_id()), taken_in_(index.geometry.max_threads + 1) {}

ThreadRegistry::~ThreadRegistry() {
  {
    const shm::ProcessLock no_thread_is_leaving;
    self_.reset();
  }
  for (std::uint32_t i = 1; i < taken_in_.size(); ++i) {
    if (taken_in_[i] == generation()) vacate(static_cast<Owner>(i));
  }
}

ThreadRegistry::ThreadState& ThreadRegistry::thread_state() {
  if (thread_state_ != nullptr) return *thread_state_;
  auto fresh = std::make_unique<ThreadState>();
  const auto leave_all = [](void* argument) {
    const std::unique_ptr<ThreadState> ending(static_cast<ThreadState*>(argument));
    recent_binding_ = {};
    thread_state_ = nullptr;
    for (const auto& [binding, weak_registry] : ending->held) {
      if (binding.generation != generation() || binding.slot.owner == Owner::nobody) continue;
      const shm::ProcessLock registry_stays_open;
      if (const auto registry = weak_registry.lock()) (*registry)->vacate(binding.slot.owner);
    }
  };
  shm::at_thread_exit(leave_all, fresh.get());
  thread_state_ = fresh.release();
  return *thread_state_;
}

std::optional<ThreadSlot> ThreadRegistry::slot() {
  auto& held = thread_state().held;
  for (const auto& [binding, registry] : held) {
    if (binding.registry == id_ && binding.generation == generation()) {
      recent_binding_ = binding;
      return binding.slot;
    }
  }
  std::erase_if(held, [](const ThreadState::Held& old) {
    return old.registry.expired() || old.binding.generation != generation();
  });
  held.reserve(held.size() + 1);
  const std::optional<ThreadSlot> slot = take_slot();
  if (slot) {
    recent_binding_ = {id_, generation(), *slot};
    held.push_back({recent_binding_, self_});
  }
  return slot;
}

std::optional<ThreadSlot> ThreadRegistry::take_slot() {
  if (index_.options.read_only) {
    // A reader only counts things in its record, so it can have one that nobody sees.
    std::unique_ptr<ThreadRecord>& unseen = thread_state().unseen_record;
    if (!unseen) unseen = std::make_unique<ThreadRecord>();
    return ThreadSlot{unseen.get(), Owner::nobody};
  }
  for (std::uint32_t i = 1; i < taken_in_.size(); ++i) {
    const auto owner = static_cast<Owner>(i);
    ThreadRecord& record = index_.record(owner);
    if (record.occupied.get() != 0 || !index_.signs.try_raise(i)) continue;
    if (record.occupied.get() != 0) {  // Another thread took it just now, and has died.
      index_.signs.lower(i);
      continue;
    }
    raise_to(index_.superblock().highest_record, i);
    record.process_id.set(shm::process_id());
    record.thread_id.set(shm::thread_id());
    record.occupied.set(1);
    taken_in_[i] = generation();
    return ThreadSlot{&record, owner};
  }
  return std::nullopt;
}

void ThreadRegistry::vacate(Owner owner) noexcept {
  taken_in_[Attachment::sign_of(owner)] = 0;
  index_.record(owner).occupied.set(0);
  index_.signs.lower(Attachment::sign_of(owner));
}

void ThreadRegistry::abandon(ThreadSlot slot) noexcept {
  recent_binding_ = {};
  std::erase_if(thread_state_->held,
                [this](const ThreadState::Held& old) { return old.binding.registry == id_; });
  taken_in_[Attachment::sign_of(slot.owner)] = 0;
  index_.signs.lower(Attachment::sign_of(slot.owner));
}

}  // namespace shmtree::detail
