// The methods that change entries.
#include "tools/python/extension/handle.hpp"

namespace shmtree::python {
namespace {

/// The parameter `ttl` of a write.
struct TimeToLive {
  explicit TimeToLive(PyObject* ttl) : ms(is_given(ttl) ? convert(ttl) : SHMTREE_FOREVER) {}

  static std::int64_t convert(PyObject* ttl) {
    // By its name, since each interpreter has a shmtree.KEEP_TTL of its own.
    if (std::string_view(Py_TYPE(ttl)->tp_name) == "KeepTtl") return SHMTREE_KEEP_TTL;
    const std::int64_t ttl_ms = milliseconds_argument(ttl, "ttl");
    if (ttl_ms == 0) raise(PyExc_ValueError, "ttl must be above 0, or None for ever, not %R", ttl);
    return ttl_ms;
  }

  std::int64_t ms;
};

/// Returns whether it wrote.
bool write(Handle& self, const Bytes& key, const Bytes& value, TimeToLive ttl, int condition,
           const Bytes& expected = Bytes()) {
  return self.call(shmtree_write, key, value, ttl.ms, condition, expected, nullptr) == SHMTREE_OK;
}

Object put(Handle& self, const Bytes& key, PyObject* value, TimeToLive ttl) {
  if (ttl.ms == SHMTREE_FOREVER) {
    self.call(shmtree_put, key, self.encode(value));  // It has less to decide.
  } else {
    write(self, key, self.encode(value), ttl, SHMTREE_ALWAYS);
  }
  return none();
}

Object expire(Handle& self, const Bytes& key, PyObject* ttl) {
  return boolean(self.call(shmtree_expire, key, milliseconds_argument(ttl, "ttl")) == SHMTREE_OK);
}

Object erase(Handle& self, const Bytes& key) {
  return boolean(self.call(shmtree_erase, key) == SHMTREE_OK);
}

/// Without a value, this is `del`.
int set_item(PyObject* self, PyObject* key, PyObject* value) {
  return or_else(-1, [&] {
    Handle& handle = Handle::of(self);
    const Bytes wanted(key);
    if (value != nullptr) {
      handle.call(shmtree_put, wanted, handle.encode(value));
    } else if (!handle.can_hold(wanted) || handle.call(shmtree_erase, wanted) != SHMTREE_OK) {
      raise_key_error(key);
    }
    return 0;
  });
}

Object put_many(Handle& self, PyObject* iterable, TimeToLive ttl) {
  constexpr std::size_t few = 1000;  // They take less time than Python lets a thread keep the GIL.
  const Object items = tuple_of(iterable);
  const auto count = static_cast<std::size_t>(PyTuple_GET_SIZE(items.get()));
  std::vector<Bytes> kept;
  std::vector<shmtree_entry> entries;
  kept.reserve(2 * count);
  entries.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    const Object item = tuple_of(PyTuple_GET_ITEM(items.get(), i));
    if (PyTuple_GET_SIZE(item.get()) != 2) {
      raise(PyExc_ValueError, "put_many takes pairs of a key and a value, and item %zu is none", i);
    }
    PyObject* const given = PyTuple_GET_ITEM(item.get(), 1);
    const Bytes& key = kept.emplace_back(shared(PyTuple_GET_ITEM(item.get(), 0)));
    const Bytes& value = kept.emplace_back(self.coded ? self.encode(given) : Bytes(shared(given)));
    entries.push_back({key.data(), key.size(), value.data(), value.size()});
  }
  self.call({count > few, GivesUp::on_keyboard_interrupt}, shmtree_write_many, entries.data(),
            count, ttl.ms);
  return none();
}

Object erase_range(Handle& self, PyObject* start, PyObject* stop, PyObject* prefix) {
  std::uint64_t erased = 0;
  self.call(lengthy_and_once, shmtree_erase_range, Bounds(start, stop, prefix).range(), &erased);
  return number(erased);
}

template <int condition>
Object put_if(Handle& self, const Bytes& key, PyObject* value, TimeToLive ttl) {
  return boolean(write(self, key, self.encode(value), ttl, condition));
}

/// Returns whether change(the bytes of `expected`) did so. A codec may have many ways to spell one
/// value, so with a codec it is the values that are compared.
template <class Change>
Object write_if_equal(Handle& self, const Bytes& key, PyObject* expected, const Change& change) {
  const Bytes spelled = self.encode(expected);
  if (change(spelled)) return boolean(true);
  if (!self.coded) return boolean(false);
  return self.until_won([&] {
    const Object stored = self.fetch(key);
    if (!stored) return boolean(false);
    const Object value = self.decode(key, shared(stored.get()));
    if (checked(into_python(PyObject_RichCompareBool, value.get(), expected, Py_EQ)) == 0) {
      return boolean(false);
    }
    return change(Bytes(stored.get())) ? boolean(true) : nullptr;
  });
}

Object compare_and_swap(Handle& self, const Bytes& key, PyObject* expected, PyObject* desired,
                        TimeToLive ttl) {
  const Bytes value = self.encode(desired);
  return write_if_equal(self, key, expected, [&](const Bytes& old) {
    return write(self, key, value, ttl, SHMTREE_IF_EQUAL, old);
  });
}

Object erase_if_equal(Handle& self, const Bytes& key, PyObject* expected) {
  return write_if_equal(self, key, expected, [&](const Bytes& old) {
    return self.call(shmtree_erase_if_equal, key, old) == SHMTREE_OK;
  });
}

Object exchange(Handle& self, const Bytes& key, PyObject* value, TimeToLive ttl) {
  const Object previous =
      self.call_for_item(shmtree_write, key, self.encode(value), ttl.ms, SHMTREE_ALWAYS, Bytes());
  return previous ? shared(PyTuple_GET_ITEM(previous.get(), 1)) : none();
}

Object add(Handle& self, const Bytes& key, PyObject* delta, TimeToLive ttl) {
  const std::int64_t step = delta != nullptr ? signed_argument(delta, "delta") : 1;
  std::int64_t sum = 0;
  self.call(shmtree_add_with_ttl, key, step, ttl.ms == SHMTREE_KEEP_TTL ? SHMTREE_FOREVER : ttl.ms,
            &sum);
  return owned(PyLong_FromLongLong(sum));
}

template <auto function>
Object pop_edge(Handle& self, const Bytes& prefix) {
  return or_none(self.call_for_item(function, prefix));
}

Object pop(Handle& self, PyObject* key, PyObject* fallback) {
  const Bytes wanted(key);
  return self.until_won([&] {
    const Object stored = self.fetch(wanted);
    if (!stored && fallback == nullptr) raise_key_error(key);
    if (!stored) return shared(fallback);
    Object value = self.decode(wanted, shared(stored.get()));
    const int status = self.call(shmtree_erase_if_equal, wanted, Bytes(stored.get()));
    return status == SHMTREE_OK ? std::move(value) : nullptr;
  });
}

Object set_default(Handle& self, const Bytes& key, PyObject* fallback, TimeToLive ttl) {
  return self.until_won([&]() -> Object {
    if (Object stored = self.fetch(key)) return self.decode(key, std::move(stored));
    const Bytes value = self.encode(fallback == nullptr && self.coded ? Py_None : fallback);
    if (!write(self, key, value, ttl, SHMTREE_IF_ABSENT)) return nullptr;
    return self.decode(key, bytes(value.data(), value.size()));
  });
}

/// For an attempt that is written in Python, and returns NotImplemented if it has lost.
Object until_won(Handle& self, PyObject* attempt) {
  return self.until_won([&] {
    Object result = call_function(attempt);
    return result.get() != Py_NotImplemented ? std::move(result) : nullptr;
  });
}

}  // namespace

void define_writes(Methods& methods, Slots& slots) {
  define<put>(
      methods, "put($self, key, value, *, ttl=None)",
      "Inserts or replaces. The key expires after `ttl`: seconds, or a timedelta.\n\n"
      "With None it does not expire, and with shmtree.KEEP_TTL it does when it would have.");
  define<expire>(methods, "expire($self, key, ttl)",
                 "Gives the key a new time to live, and returns whether it was there.\n\n"
                 "With None it lives for ever, and 0 or less erases it.");
  define<erase>(methods, "erase($self, key)", "Returns whether the key was there.");
  define<put_many>(methods, "_put_many($self, items, ttl)");
  define<erase_range>(methods, "erase_range($self, start=b'', stop=None, *, prefix=b'')",
                      "Erases what scan would give, and returns how many keys. Atomic per key.");
  define<put_if<SHMTREE_IF_ABSENT>>(methods, "put_if_absent($self, key, value, *, ttl=None)",
                                    "Puts only if the key is missing, and returns whether it did.");
  define<put_if<SHMTREE_IF_PRESENT>>(
      methods, "replace($self, key, value, *, ttl=None)",
      "Puts only if the key is present, and returns whether it did.");
  define<compare_and_swap>(methods, "compare_and_swap($self, key, expected, desired, *, ttl=None)",
                           "Puts only if the value is `expected`, and returns whether it did.");
  define<erase_if_equal>(methods, "erase_if_equal($self, key, expected)",
                         "Erases only if the value is `expected`, and returns whether it did.");
  define<exchange>(methods, "exchange($self, key, value, *, ttl=None)",
                   "Puts, and returns the value that was there, or None.");
  define<add>(methods, "add($self, key, delta=1, *, ttl=None)",
              "Adds to a value held as decimal text, and returns the sum. A missing key is 0.\n\n"
              "`ttl` counts only if this creates the key.");
  define<pop_edge<shmtree_pop_first>>(
      methods, "pop_first($self, prefix=b'')",
      "Erases and returns the least item whose key starts with `prefix`.");
  define<pop_edge<shmtree_pop_last>>(
      methods, "pop_last($self, prefix=b'')",
      "Erases and returns the greatest item whose key starts with `prefix`.");
  define<pop>(methods, "pop($self, key, default=...)",
              "Erases the key and returns its value, or else `default`, or else raises KeyError.");
  define<set_default>(methods, "setdefault($self, key, default=b'', *, ttl=None)",
                      "Puts `default` if the key is missing, and returns the key's value.\n\n"
                      "`ttl` counts only if this creates the key.");
  define<until_won>(methods, "_until_won($self, attempt)");
  slots.push_back(slot(Py_mp_ass_subscript, set_item));
}

}  // namespace shmtree::python
