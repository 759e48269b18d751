// Segments that a test can tell apart, by a number at their start.
#pragma once

#include <string>

#include "libshm/segment.hpp"

namespace shm {

inline Segment draft_marked(const std::string& name, unsigned mark) {
  Segment draft = Segment::draft(name, 0600, mapping_alignment);
  draft.write(0, std::as_bytes(std::span(&mark, 1)));
  return draft;
}

inline unsigned mark_of(const Segment& segment) {
  unsigned mark = 0;
  segment.read(0, std::as_writable_bytes(std::span(&mark, 1)));
  return mark;
}

}  // namespace shm
