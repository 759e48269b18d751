// Names and shared variables that last as long as one test.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "libshm/segment.hpp"

namespace portable {

enum class Place : std::uint8_t { memory, file };

/// A name that nothing has. A file's is in a directory of its own. Both are removed at the end.
class Scratch {
 public:
  explicit Scratch(Place place = Place::memory);
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::string& directory() const { return directory_; }
  /// What is in the directory, sorted, hidden files included.
  [[nodiscard]] std::vector<std::string> files() const;

 private:
  std::string directory_;
  std::string name_;
};

/// Runs the rest of the test case once for each place.
[[nodiscard]] Place each_place();

/// A published segment with `size` bytes committed.
shm::Segment create_segment(const std::string& name, std::uint64_t size = shm::mapping_alignment);

/// A T that processes share, all zero at first.
template <typename T>
class SharedVariable {
 public:
  explicit SharedVariable(const Scratch& scratch)
      : SharedVariable(create_segment(scratch.name())) {}
  /// Attaches to the one that another process made.
  explicit SharedVariable(const std::string& name)
      : SharedVariable(shm::Segment::open(name, shm::Access::read_write)) {}

  T& operator*() const { return *reinterpret_cast<T*>(mapping_.data()); }
  T* operator->() const { return &**this; }
  [[nodiscard]] const shm::Segment& segment() const { return segment_; }

 private:
  static_assert(sizeof(T) <= shm::mapping_alignment);

  explicit SharedVariable(shm::Segment segment)
      : segment_(std::move(segment)), mapping_(segment_.map(0, shm::mapping_alignment)) {}

  shm::Segment segment_;
  shm::Mapping mapping_;
};

}  // namespace portable
