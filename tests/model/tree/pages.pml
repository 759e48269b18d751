/* Pages, their three latch words, and the allocator. */

#define PAGES 24
#define SLOTS 3
#define ROOT 1
#define FIRST_LEAF 2
#define LAST_FENCE 255 /* above every key; the engine has a flag for it */

typedef Node {
  byte level, count, fence, link;
  byte key[SLOTS], child[SLOTS];
  bit in_use, deleted;
  bit node_delete;                  /* requested or held */
  unsigned write_lock : 3;          /* the owner, or 0 */
  unsigned parent_modification : 3; /* likewise */
  unsigned access_intents : 3;
  unsigned read_locks : 3
}
Node node[PAGES];

/* A version never repeats, so all that a thread can learn from one is whether the page has changed,
 * or been freed, since it looked. Keeping just that merges states that differ only in counters.
 */
typedef Memory {
  byte watched; /* the page whose version the thread has read */
  byte aimed;   /* the page that it last read a pointer to */
  byte untidy;  /* the leaf of its `tidy` task */
  bit changed, freed, untidy_freed
}
Memory memory[THREADS];

/* A branch needs three entries: with two, a root that has just split is full again. */
#define capacity(p) (node[p].level == 0 -> 2 : SLOTS)

/* Scratch, dead between steps. */
hidden byte slot, cursor, thread, fresh;

#define can_read(p) (!node[p].write_lock)
#define can_write(p) (!node[p].write_lock && node[p].read_locks == 0)
#define covers(p, a_key) (!node[p].deleted && (a_key) <= node[p].fence)
#define has_at_slot(p, a_key) (slot < node[p].count && node[p].key[slot] == (a_key))

inline raise_version(p) {
  for (thread : 0 .. THREADS - 1) {
    memory[thread].changed = memory[thread].changed || memory[thread].watched == p
  }
}

/* Sets `slot` to the first entry that is not below the key. */
inline find_slot(p, a_key) {
  slot = 0;
  do
  :: slot < node[p].count && node[p].key[slot] < a_key -> slot++
  :: else -> break
  od
}

inline insert_at_slot(p, a_key, a_child) {
  cursor = node[p].count;
  do
  :: cursor > slot ->
     node[p].key[cursor] = node[p].key[cursor - 1];
     node[p].child[cursor] = node[p].child[cursor - 1];
     cursor--
  :: else -> break
  od;
  node[p].key[slot] = a_key;
  node[p].child[slot] = a_child;
  node[p].count++;
  raise_version(p)
}

inline remove_at_slot(p) {
  node[p].count--;
  for (cursor : slot .. node[p].count - 1) {
    node[p].key[cursor] = node[p].key[cursor + 1];
    node[p].child[cursor] = node[p].child[cursor + 1]
  }
  node[p].key[node[p].count] = 0;
  node[p].child[node[p].count] = 0;
  raise_version(p)
}

/* Appends the entries of `source` from `first` on to `target`, which also takes its place in the
 * level: its fence and its link.
 */
inline move_entries(source, first, target) {
  for (cursor : first .. node[source].count - 1) {
    node[target].key[node[target].count] = node[source].key[cursor];
    node[target].child[node[target].count] = node[source].child[cursor];
    node[target].count++;
    node[source].key[cursor] = 0;
    node[source].child[cursor] = 0
  }
  node[source].count = first;
  node[target].level = node[source].level;
  node[target].fence = node[source].fence;
  node[target].link = node[source].link;
  raise_version(source);
  raise_version(target)
}

/* Takes the lowest free page, so that a freed page is soon used again. Like the engine, it pays no
 * heed to a WriteLock that a thread with a stale page number may hold on it.
 */
inline allocate(p) {
  assert(!node[PAGES - 1].in_use); /* or the tree is growing without end */
  p = FIRST_LEAF;
  do
  :: node[p].in_use -> p++
  :: else -> break
  od;
  node[p].in_use = true;
  for (thread : 0 .. THREADS - 1) {
    if
    :: memory[thread].aimed == p -> witness(reuse_under_stale_pointer)
    :: else
    fi
  }
}

inline free_page(p) {
  node[p].in_use = false;
  node[p].deleted = false;
  node[p].node_delete = false;
  node[p].level = 0;
  node[p].fence = 0;
  node[p].link = 0;
  raise_version(p);
  for (thread : 0 .. THREADS - 1) {
    memory[thread].freed = memory[thread].freed || memory[thread].aimed == p;
    memory[thread].untidy_freed = memory[thread].untidy_freed || memory[thread].untidy == p
  }
}
