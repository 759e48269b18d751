/* The ghost state, which no step of the engine reads, and the checks against it.
 *
 * Each write adds a state to the history: a commit at its decision, a plain write at its store.
 */

#define MOST_WRITES 6

typedef Contents { byte values[KEYS] }
Contents history[MOST_WRITES + 1];
byte latest;
byte told; /* the latest state that a call has returned from; no later call may come before it */

hidden byte serializable, real_change, all_or_nothing, left_held;

#define new_value(key) (has(this_call.erased_keys, key) -> MISSING : me)

inline compare_reads_with(state) {
  serializable = true;
  for (each : 0 .. KEYS - 1) {
    serializable = serializable && (!has(reads, each) || seen[each] == history[state].values[each])
  }
}

inline take_effect() {
  compare_reads_with(latest);
  assert(serializable);
  for (each : 0 .. KEYS - 1) {
    history[latest + 1].values[each] =
      (has(writes, each) -> new_value(each) : history[latest].values[each])
  }
  latest++;
  place = latest
}

/* Reads must all be of one state, and not of one that had been left behind when they began. */
inline place_reads() {
  do
  :: compare_reads_with(place);
     if
     :: serializable || place == latest -> break
     :: else -> place++
     fi
  od;
  assert(serializable)
}

inline tell_caller() {
  told = (place > told -> place : told)
}

inline check_conflict() {
  witness(conflict);
  compare_reads_with(latest);
  real_change = !serializable;
  assert(real_change)
}

inline check_the_end() {
  for (each : 0 .. KEYS - 1) {
    all_or_nothing = (value[each] == history[latest].values[each]);
    assert(all_or_nothing);
    left_held = (leaf[leaf_of(each)].owner != NOBODY || is_hidden(leaf_of(each)));
    assert(!left_held)
  }
}
