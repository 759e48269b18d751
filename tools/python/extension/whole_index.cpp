// The calls on an index as a whole. The classes in ../shmtree give them their public names.
#include <shmtree/admin.hpp>

#include "engine/c_api/handle.hpp"
#include "tools/python/extension/handle.hpp"

namespace shmtree::python {
namespace {

template <auto function>
Object size_limit(Handle& self) {
  self.require_open();
  return number(function(self.index));
}

Object is_removed(Handle& self) {
  int removed = 0;
  self.call(shmtree_removed, &removed);
  return boolean(removed != 0);
}

Object packed_statistics(Handle& self) {
  shmtree_statistics statistics;
  self.call(lengthy, shmtree_stat, &statistics, sizeof statistics);
  return bytes(&statistics, sizeof statistics);
}

template <auto function>
Object plain_call(Handle& self) {
  self.call(function);
  return none();
}

Object write_snapshot(Handle& self, const Bytes& file) {
  std::uint64_t entries = 0;
  self.call(lengthy_and_once, shmtree_snapshot, file.data(), &entries);
  return number(entries);
}

Object set_view_limit(Handle& self, PyObject* size) {
  self.call(shmtree_set_view_limit, unsigned_argument(size, "size"));
  return none();
}

Object is_evicting(Handle& self) {
  self.require_open();
  return boolean(evicts(self.index->index));
}

Object set_eviction(Handle& self, Flag evict) {
  self.call(shmtree_set_eviction, evict.set ? 1 : 0);
  return none();
}

Object add_log(Handle& self, const Bytes& directory, PyObject* durability) {
  self.call(lengthy, shmtree_add_log, directory.data(),
            static_cast<unsigned>(unsigned_argument(durability, "durability")));
  return none();
}

Object packed_log_status(Handle& self) {
  shmtree_log_report report;
  if (self.call(shmtree_log_status, &report, sizeof report) == SHMTREE_NOT_FOUND) return none();
  return bytes(&report, sizeof report);
}

}  // namespace

void define_whole_index(Methods& methods) {
  define<size_limit<shmtree_node_size>>(methods, "_node_size($self)");
  define<size_limit<shmtree_max_key_size>>(methods, "_max_key_size($self)");
  define<is_removed>(methods, "_removed($self)");
  define<packed_statistics>(methods, "_stat($self)");
  define<plain_call<shmtree_sync>>(methods, "_sync($self)");
  define<plain_call<shmtree_upgrade>>(methods, "_upgrade($self)");
  define<write_snapshot>(methods, "_snapshot($self, file)");
  define<set_view_limit>(methods, "_set_view_limit($self, size)");
  define<is_evicting>(methods, "_evicts($self)");
  define<set_eviction>(methods, "_set_eviction($self, evict)");
  define<add_log>(methods, "_add_log($self, directory, durability)");
  define<plain_call<shmtree_checkpoint>>(methods, "_checkpoint($self)");
  define<packed_log_status>(methods, "_log_status($self)");
}

}  // namespace shmtree::python
