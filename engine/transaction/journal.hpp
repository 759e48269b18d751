// A commit's journal: the steps that carry it out. It is written before the decision, and each step
// needs no room and may be taken again, so whoever finds the commit decided can finish it.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "engine/transaction/small_buffers.hpp"
#include "engine/tree/overflow.hpp"

namespace shmtree::detail {

enum class Action : std::uint16_t {
  // With the leaves out of sight.
  overwrite,  ///< The operand's bytes go to offset `position` of the leaf.
  set_slot,   ///< The operand becomes slot `position`.
  erase,      ///< That many slots from `position` on are deleted.
  replace,    ///< The leaf gets the contents of the operand, a page.
  link,       ///< The page's next in a chain becomes the operand.
  // Afterwards.
  post,     ///< The operand is the leaf's new right sibling. Both have ParentModification held.
  release,  ///< The leaf ends a row of new siblings, and its ParentModification can go.
  tidy,     ///< The leaf may be empty or sparse. The operand is its version.
};

/// It is followed by its operand.
struct JournalStep {
  Page page;
  std::uint32_t position;
  std::uint16_t operand_size;
  Action action;
};

static_assert(sizeof(JournalStep) == 16);

class Journal {
 public:
  void add(Action action, Page page, std::uint32_t position, std::string_view operand) {
    const JournalStep step{page, position, static_cast<std::uint16_t>(operand.size()), action};
    last_step_ = size();
    bytes_.append(bytes_of(step), operand);
    has_later_steps_ = has_later_steps_ || action >= Action::post;
  }
  void add(Action action, Page page, std::uint32_t position, std::uint64_t operand) {
    add(action, page, position, bytes_of(operand));
  }
  void add(Action action, Page page, Page operand) { add(action, page, 0, number(operand)); }
  /// Neighbouring erases make one step, so that erasing a range needs little room.
  void add_erase(Page leaf, std::uint32_t index) {
    if (last_step_ < size()) {
      const auto last = load<JournalStep>(bytes_.data() + last_step_);
      char* const count = bytes_.data() + last_step_ + sizeof last;
      if (last.action == Action::erase && last.page == leaf &&
          last.position + load<std::uint64_t>(count) == index) {
        return store(count, load<std::uint64_t>(count) + 1);
      }
    }
    add(Action::erase, leaf, index, 1);
  }

  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  void cut_back_to(std::size_t size) { bytes_.cut_back_to(size); }
  [[nodiscard]] bool has_later_steps() const { return has_later_steps_; }

  /// A short one goes in the thread's record, so that the commit need not touch page zero. That
  /// place is put to other use once the leaves have been let go.
  template <class Store>
  void save(Worker<Store>& worker) const {
    ThreadRecord& record = worker.record;
    if (bytes_.size() <= Undo::capacity && !has_later_steps_) {
      std::memcpy(record.undo.bytes.data(), bytes_.view().data(), bytes_.size());
    } else {
      write_chain(worker, record.commit.journal, bytes_.view(), Draw::reserve);
    }
    record.commit.journal_size.set(bytes_.size());
  }

 private:
  SmallBytes bytes_;
  std::size_t last_step_ = 0;
  bool has_later_steps_ = false;
};

/// Calls visit(JournalStep, operand) for each step of the worker's saved journal.
template <class Store, class Visit>
void for_each_step(Worker<Store>& worker, Visit visit) {
  const CommitState& commit = worker.record.commit;
  const std::uint64_t size = commit.journal_size.get();
  std::string copy;
  if (commit.journal.get() != Page::none) read_chain(worker, commit.journal.get(), size, copy);
  std::string_view rest =
      commit.journal.get() != Page::none
          ? copy
          : std::string_view(reinterpret_cast<char*>(worker.record.undo.bytes.data()),
                             std::min<std::size_t>(size, Undo::capacity));
  while (rest.size() >= sizeof(JournalStep)) {
    const auto step = load<JournalStep>(rest.data());
    const std::string_view operand = rest.substr(sizeof step, step.operand_size);
    if (operand.size() != step.operand_size ||
        (step.action != Action::overwrite && operand.size() != sizeof(Page))) {
      break;
    }
    worker.index.check_hop(Page::allocator, step.page);
    visit(step, operand);
    rest.remove_prefix(sizeof step + operand.size());
  }
  if (!rest.empty()) worker.index.throw_corrupt(commit.journal.get(), "a commit's journal is cut");
}

}  // namespace shmtree::detail
