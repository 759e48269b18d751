// Recovers copies of what a dead process has left, and judges the result. A fault throws.
#pragma once

#include "tests/support/expect.hpp"
#include "tests/support/small_index.hpp"

namespace shmtree::testing {

/// A small index with a handle for each way down, on records 1 and 2. Those two are therefore alive
/// in an image that goes from one testbed to another, and every other is dead.
struct Testbed : SmallIndex {
  using SmallIndex::SmallIndex;

  Index latched = open({.descent = Descent::latched});

  Index& handle(Descent descent) { return descent == Descent::latched ? latched : index(); }
};

/// Each of these returns the entries that have survived.
class Verifier {
 public:
  explicit Verifier(unsigned node_bits = 9) : copy_(node_bits) {}

  /// A new handle attaches.
  EntryMap recover_by_attaching(const Image& image);
  /// A handle that was already there calls recover().
  EntryMap recover_by_sweeping(const Image& image);
  /// A handle that was already there reads, splits and empties every leaf, so it runs into whatever
  /// the dead hold.
  EntryMap recover_by_waiting(const Image& image, Descent descent);

 private:
  EntryMap examine(const Index& index, std::size_t living);

  Testbed copy_;
};

/// Each key must be as it was before or as it is after.
void expect_between(const EntryMap& before, const EntryMap& found, const EntryMap& after);

}  // namespace shmtree::testing
