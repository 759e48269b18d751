#include <shmtree/scan.hpp>

#include <utility>

#include "engine/calls/engine.hpp"

namespace shmtree {

Scan::Scan(std::unique_ptr<detail::Cursor> cursor) : cursor_(std::move(cursor)) {}
Scan::Scan(Scan&& other) noexcept
    : cursor_(std::move(other.cursor_)), batch_(std::exchange(other.batch_, {})) {}
Scan& Scan::operator=(Scan&& other) noexcept {
  cursor_ = std::move(other.cursor_);
  batch_ = std::exchange(other.batch_, {});
  return *this;
}
Scan::~Scan() = default;

void Scan::refill() {
  if (!cursor_) return;
  detail::Deadline deadline(cursor_->source->index);
  batch_ = cursor_->next_batch(deadline);
}

}  // namespace shmtree
