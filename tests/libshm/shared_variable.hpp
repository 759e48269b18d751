// Segments that last as long as one test.
#pragma once

#include <cstdint>
#include <string>

#include "libshm/segment.hpp"
#include "tests/support/places.hpp"

namespace shm {

/// A published segment with `size` bytes committed.
inline Segment create_segment(const std::string& name, std::uint64_t size = mapping_alignment) {
  Segment segment = Segment::draft(name, 0600, size);
  segment.commit(0, size);
  segment.publish_replacing();
  return segment;
}

/// A T that processes share, all zero at first.
template <typename T>
class SharedVariable {
 public:
  explicit SharedVariable(const shmtree::testing::ScratchName& scratch)
      : SharedVariable(create_segment(scratch.str())) {}
  /// Attaches to the one that another process made.
  explicit SharedVariable(const std::string& name)
      : SharedVariable(Segment::open(name, Access::read_write)) {}

  T& operator*() const { return *reinterpret_cast<T*>(mapping_.data()); }
  T* operator->() const { return &**this; }
  [[nodiscard]] const Segment& segment() const { return segment_; }

 private:
  static_assert(sizeof(T) <= mapping_alignment);

  explicit SharedVariable(Segment segment)
      : segment_(std::move(segment)), mapping_(segment_.map(0, mapping_alignment)) {}

  Segment segment_;
  Mapping mapping_;
};

}  // namespace shm
