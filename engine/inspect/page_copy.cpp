#include "engine/inspect/page_copy.hpp"

#include <chrono>
#include <utility>

#include "engine/attachment/retries.hpp"
#include "libshm/sleep.hpp"

namespace shmtree::detail {

PageCopy::PageCopy(IndexEngine& engine)
    : engine_(&engine), bytes_(engine.index.geometry.node_size + read_slack) {}

bool PageCopy::exists(Page page) const {
  const AllocatorPage& allocator = engine_->index.allocator();
  return page != Page::none &&
         number(page) < std::min(allocator.frontier.get(), allocator.committed.load());
}

void PageCopy::load(Page page) {
  constexpr int eager_tries = 20;
  constexpr int tries = eager_tries + 20;
  page_ = page;
  for (int tried = 1;; ++tried) {
    control_ = engine_->control_of(page);
    engine_->copy_page(page, {bytes_.data(), engine_->index.geometry.node_size});
    stable_ = !control_.version.changing() && current();
    if (stable_ || tried == tries) return;
    if (tried > eager_tries) shm::sleep_for(std::chrono::microseconds(500));
  }
}

bool PageCopy::follow(const PageCopy& from, Page page) {
  load(page);
  return from.current();
}

bool PageCopy::current() const { return engine_->control_of(page_).version == control_.version; }

bool search_by_copies(IndexEngine& engine, std::string_view key, Level level, PageCopy& copy,
                      const std::function<void(const PageCopy&)>& visit,
                      const std::function<void()>& restart) {
  const Probe probe(key);
  PageCopy next(engine);
  Deadline deadline(engine.index);
  Retries retries(engine.index, deadline, Retries::of_long_work);
  copy.load(Page::root);
  // No sound search visits a page twice between restarts, unless it follows a deleted node's link.
  for (std::uint64_t steps = 0; steps < 2 * engine.index.allocator().committed.load(); ++steps) {
    if (visit) visit(copy);
    const Step step = copy.node().step(probe, level);
    if (step.way == Step::Way::here && (copy.stable() || copy.current())) return true;
    if (copy.exists(step.next) && next.follow(copy, step.next)) {
      std::swap(copy, next);
    } else if (copy.current()) {
      return false;
    } else {
      retries.lose_at(copy.page());
      if (restart) restart();
      copy.load(Page::root);
      steps = 0;
    }
  }
  return false;
}

void walk_level(IndexEngine& engine, Level level,
                const std::function<bool(const PageCopy& node, const PageCopy* left)>& visit) {
  PageCopy copy(engine);
  PageCopy next(engine);
  std::string resume;
  while (search_by_copies(engine, resume, level, copy) && copy.node().level() == level) {
    if (!visit(copy, nullptr)) return;
    for (;;) {
      if (copy.node().is_last()) return;
      KeyBuffer buffer;
      const std::string_view fence = copy.node().fence(buffer);
      if (fence < resume) return;  // Fences rise, so only damage can lead in a circle.
      resume.assign(fence).push_back('\0');
      if (!copy.exists(copy.node().link()) || !next.follow(copy, copy.node().link()) ||
          !copy.stable() || !next.stable()) {
        break;
      }
      if (!visit(next, &copy)) return;
      std::swap(copy, next);
    }
  }
}

}  // namespace shmtree::detail
