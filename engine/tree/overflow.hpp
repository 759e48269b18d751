// Bytes in a chain of overflow pages. A chain is written before anything refers to it, and is never
// changed afterwards.
#pragma once

#include <algorithm>
#include <cstring>
#include <string>
#include <string_view>

#include "engine/tree/allocate.hpp"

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

/// What a leaf is to hold for a value that the worker has just written out.
template <class Store>
LargeValue name_value(Worker<Store>& worker, Page first, std::string_view value) {
  const std::uint64_t stamp =
      worker.record.changes.get() << 16U | Attachment::sign_of(worker.owner);
  return {first, stamp, static_cast<std::uint32_t>(value.size())};
}

/// The value's pages stay the worker's `incoming` chain until a leaf refers to them.
template <class Store>
LargeValue write_large_value(Worker<Store>& worker, std::string_view value) {
  Shared<Page>& incoming = worker.record.chains.incoming;
  write_chain(worker, incoming, value, Draw::ordinary);
  return name_value(worker, incoming.get(), value);
}

/// Appends it to `out`.
template <class Store>
void read_large_value(Worker<Store>& worker, LargeValue large, std::string& out) {
  if (large.size > max_value_size) worker.index.throw_corrupt(large.first, "a value is too large");
  read_chain(worker, large.first, large.size, out);
}

/// Appends a value to `out`. Its leaf must be locked.
template <class Store>
void append_value(Worker<Store>& worker, StoredValue value, std::string& out) {
  if (value.large) {
    read_large_value(worker, value.as_large(), out);
  } else {
    out.append(value.bytes);
  }
}

}  // namespace shmtree::detail
