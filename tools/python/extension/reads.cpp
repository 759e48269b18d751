// Reading by key. As in any Mapping, a key that the index could not hold is merely missing.
#include "tools/python/extension/handle.hpp"

namespace shmtree::python {

Object Handle::fetch(const Bytes& key) {
  if (!can_hold(key)) return nullptr;
  std::array<char, 2048> small;
  std::size_t size = 0;
  int status = call(shmtree_get, key, small.data(), small.size(), &size);
  if (status == SHMTREE_OK) return bytes(small.data(), size);
  // The value may have grown by the next try. Doubling the room then puts an end to that.
  for (std::size_t room = 0; status == SHMTREE_BUFFER_TOO_SMALL;) {
    room = std::max(size, 2 * room);
    Object large = bytes(nullptr, room);
    char* const buffer = PyBytes_AS_STRING(large.get());
    status = call(shmtree_get, key, buffer, room, &size);
    if (status == SHMTREE_OK) return size == room ? std::move(large) : bytes(buffer, size);
  }
  return nullptr;
}

namespace {

Object find_value(Handle& self, const Bytes& key) {
  Object stored = self.fetch(key);
  return stored ? self.decode(key, std::move(stored)) : nullptr;
}

Object get(Handle& self, const Bytes& key, PyObject* fallback) {
  Object value = find_value(self, key);
  return value ? std::move(value) : shared(fallback != nullptr ? fallback : Py_None);
}

PyObject* get_item(PyObject* self, PyObject* key) {
  return or_null([&] {
    Object value = find_value(Handle::of(self), Bytes(key));
    if (!value) raise_key_error(key);
    return value;
  });
}

int contains(PyObject* self, PyObject* key) {
  return or_else(-1, [&] {
    Handle& handle = Handle::of(self);
    const Bytes wanted(key);
    int present = 0;
    if (handle.can_hold(wanted)) handle.call(shmtree_contains, wanted, &present);
    return present;
  });
}

/// Looks up keys a batch at a time, in memory that stays in the cache.
class Lookups {
 public:
  static constexpr Py_ssize_t batch_size = 256;

  Lookups(Handle& handle, std::size_t most, PyObject* fallback)
      : handle_(handle),
        fallback_(fallback),
        buffers_(std::make_unique_for_overwrite<Buffer[]>(most)) {
    keys_.reserve(most);
    lookups_.reserve(most);
  }

  /// Fills in a stretch of the list `values`, from the same stretch of the tuple `keys`.
  void run(PyObject* keys, PyObject* values, Py_ssize_t begin, Py_ssize_t end) {
    keys_.clear();
    lookups_.clear();
    for (Py_ssize_t i = begin; i < end; ++i) {
      const Bytes& key = keys_.emplace_back(PyTuple_GET_ITEM(keys, i));
      if (!handle_.can_hold(key)) continue;
      lookups_.push_back({key.data(), key.size(), &buffers_[i - begin], sizeof(Buffer), 0, 0});
    }
    handle_.call(shmtree_get_many, lookups_.data(), lookups_.size());
    auto lookup = lookups_.begin();
    for (Py_ssize_t i = begin; i < end; ++i) {
      const Bytes& key = keys_[i - begin];
      Object value = handle_.can_hold(key) ? value_of(key, *lookup++) : nullptr;
      PyList_SET_ITEM(values, i, value ? value.release() : Py_NewRef(fallback_));
    }
  }

 private:
  // A larger value is read by a second call. An odd number of cache lines spreads over the cache.
  using Buffer = std::array<char, 320>;

  Object value_of(const Bytes& key, const shmtree_lookup& lookup) {
    if (lookup.status == SHMTREE_NOT_FOUND) return nullptr;
    if (lookup.status == SHMTREE_BUFFER_TOO_SMALL) return find_value(handle_, key);
    return handle_.decode(key, bytes(lookup.buffer, lookup.value_size));
  }

  Handle& handle_;
  PyObject* fallback_;
  std::unique_ptr<Buffer[]> buffers_;
  std::vector<Bytes> keys_;
  std::vector<shmtree_lookup> lookups_;
};

Object get_many(Handle& self, PyObject* iterable, PyObject* fallback) {
  if (PyUnicode_Check(iterable) || PyBytes_Check(iterable)) {
    raise(PyExc_TypeError, "get_many takes a collection of keys; use get for one");
  }
  self.require_open();
  const Object keys = tuple_of(iterable);
  const Py_ssize_t count = PyTuple_GET_SIZE(keys.get());
  Object values = owned(PyList_New(count));
  Lookups lookups(self, std::min(count, Lookups::batch_size),
                  fallback != nullptr ? fallback : Py_None);
  for (Py_ssize_t done = 0; done < count; done += Lookups::batch_size) {
    if (done != 0) run_signal_handlers();
    lookups.run(keys.get(), values.get(), done, std::min(count, done + Lookups::batch_size));
  }
  return values;
}

Object fetch_stored(Handle& self, const Bytes& key) { return or_none(self.fetch(key)); }

Object time_to_live(Handle& self, const Bytes& key) {
  std::int64_t left_ms = 0;
  if (!self.can_hold(key) || self.call(shmtree_ttl, key, &left_ms) != SHMTREE_OK) return none();
  return owned(PyFloat_FromDouble(
      left_ms == SHMTREE_FOREVER ? HUGE_VAL : static_cast<double>(left_ms) / 1000));
}

template <auto function>
Object neighbour(Handle& self, const Bytes& key) {
  return or_none(self.call_for_item(function, key));
}

Object count(Handle& self, PyObject* start, PyObject* stop, PyObject* prefix) {
  std::uint64_t keys = 0;
  self.call(lengthy, shmtree_count, Bounds(start, stop, prefix).range(), &keys);
  return number(keys);
}

}  // namespace

void define_reads(Methods& methods, Slots& slots) {
  define<get>(methods, "get($self, key, default=None)", "The key's value, or else `default`.");
  define<get_many>(methods, "get_many($self, keys, default=None)",
                   "The value of each key, or else `default`. Each lookup is atomic by itself.");
  define<fetch_stored>(methods, "_fetch($self, key)");
  define<time_to_live>(methods, "ttl($self, key)",
                       "The seconds that the key has left, math.inf, or None if it is missing.");
  define<neighbour<shmtree_floor>>(methods, "floor($self, key)",
                                   "The item with the greatest key that is not above `key`.");
  define<neighbour<shmtree_ceiling>>(methods, "ceiling($self, key)",
                                     "The item with the least key that is not below `key`.");
  define<count>(methods, "count($self, start=b'', stop=None, *, prefix=b'')",
                "How many keys scan would give. Visits their leaves; exact if nobody writes.");
  slots.push_back(slot(Py_mp_subscript, get_item));
  slots.push_back(slot(Py_sq_contains, contains));
}

}  // namespace shmtree::python
