/* Reading through a view: engine/view/read.hpp. */

#define in_hand (has(rest, 0) -> 0 : 1)

inline read_next() {
  version = 0;
  found = 0;
  has_value = false;
  step = (rest -> ReadVersion : Close)
}

inline expired() {
  witness(expired);
  rest = 0;
  read_next()
}

inline check_epoch() {
  if
  :: leaf[in_hand].epoch >= epoch -> version = 0; step = FindCopy
  :: leaf[in_hand].epoch < epoch && version % 2 -> witness(reader_waits); step = Wait
  :: else -> step = ReadLeaf
  fi
}

inline check_version() {
  if
  :: leaf[in_hand].version == version || without(VERSION_CHECK) -> version = 0; step = CheckOpen
  :: else -> read_next()
  fi
}

inline find_copy() {
  page = view[slot].copy[in_hand];
  if
  :: page != NONE -> witness(copy_read); step = ReadCopy
  :: else -> copy_is_missing = view[slot].open; assert(!copy_is_missing); expired()
  fi
}

inline check_open() {
  if
  :: !view[slot].open && !without(OPEN_CHECK) -> expired()
  :: else ->
     if
     :: in_hand == LARGE && !has_value -> step = ReadLarge
     :: else -> check_answer(in_hand); rest = rest & ~only(in_hand); read_next()
     fi
  fi
}

inline read_large() {
  found = pages[found % PAGES].contents;
  has_value = true;
  step = CheckOpen
}
