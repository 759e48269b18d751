// Bytes in a chain of overflow pages. A chain is written before anything refers to it, and is never
// changed afterwards.
#pragma once

#include <algorithm>
#include <cstring>
#include <string>
#include <string_view>

#include "engine/tree/allocate.hpp"
#include "engine/tree/fetched.hpp"

namespace shmtree::detail {

/// Writes the bytes to new pages in front of a chain in the worker's record. Returns the last of
/// them.
template <class Store>
Page write_chain(Worker<Store>& worker, Shared<Page>& chain, std::string_view bytes, Draw draw) {
  Page last = Page::none;
  for_each_taken(worker, chain, worker.geometry().overflow_pages_for(bytes.size()), draw,
                 [&last](Page page) { last = last == Page::none ? page : last; });
  const std::uint32_t epoch = watched_epoch(worker);
  NodeHeader header{};
  header.contents = Contents::overflow;
  for (Page page = chain.get(); !bytes.empty(); page = worker.store.next(page)) {
    const std::string_view part = bytes.substr(0, worker.geometry().node_size - overflow_offset);
    auto frame = worker.store.pin(page);
    if (epoch != 0) frame.control().epoch.set(epoch);
    store(frame.data() + contents_offset, header);
    std::memcpy(frame.data() + overflow_offset, part.data(), part.size());
    worker.save(frame);
    bytes.remove_prefix(part.size());
  }
  return last;
}

/// Appends `size` bytes to `out`, and returns the page after the last that it read. Safe on a chain
/// that has been freed meanwhile, of which it reads rubbish or too little.
template <class Store>
Page read_chain(Worker<Store>& worker, Page page, std::size_t size, std::string& out) {
  const std::size_t end = out.size() + size;
  out.reserve(end);
  while (out.size() < end && page != Page::none &&
         number(page) < worker.index.allocator().committed.load()) {
    auto frame = worker.store.pin(page);
    frame.load();
    out.append(
        frame.data() + overflow_offset,
        std::min<std::size_t>(end - out.size(), worker.geometry().node_size - overflow_offset));
    page = worker.store.next(page);
  }
  return page;
}

/// Appends a value to `out`. Its leaf must be locked, or else be checked afterwards.
template <class Store>
void append_value(Worker<Store>& worker, StoredValue value, std::string& out) {
  if (!value.large()) {
    out.append(value.payload());
    return;
  }
  const LargeValue large = value.as_large();
  if (large.size > max_value_size || large.size < value.tail().size()) {
    worker.index.throw_corrupt(large.first, "a value's size makes no sense");
  }
  out.reserve(out.size() + large.size);
  read_chain(worker, large.first, value.chain_size(), out);
  out.append(value.tail());
}

}  // namespace shmtree::detail
