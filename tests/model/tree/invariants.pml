/* What must hold: of each answer, and of the tree once every thread has finished. */

int present; /* a bit for each key: the set that the tree stands for */
#define is_present(k) ((present >> (k)) & 1)

hidden int found, expected;
hidden byte parent, first_parent, below, lower, nodes_reached, entry, checked;

/* From the key `least` to the key `most`, the leaf holds just what is present at this instant. */
inline check_leaf(p, least, most) {
  found = 0;
  for (cursor : 0 .. node[p].count - 1) {
    found = found | (1 << node[p].key[cursor])
  }
  expected = (most == LAST_FENCE -> -1 : (2 << most) - 1) & ~((1 << least) - 1);
  assert((found & expected) == (present & expected))
}

inline check_node(p) {
  assert(node[p].in_use && !node[p].deleted);
  assert((node[p].link == 0) == (node[p].fence == LAST_FENCE));
  for (cursor : 0 .. node[p].count - 1) {
    assert(node[p].key[cursor] > (cursor == 0 -> lower : node[p].key[cursor - 1]));
    assert(node[p].key[cursor] <= node[p].fence)
  }
  if
  :: node[p].level == 0 ->
     assert(node[p].count > 0 || node[p].link == 0);
     check_leaf(p, lower + 1, node[p].fence)
  :: else -> assert(node[p].count > 0 && node[p].key[node[p].count - 1] == node[p].fence)
  fi;
  lower = node[p].fence;
  nodes_reached++
}

/* A level's entries name the nodes below, and their fences, in the order of the links. */
inline check_level_below(first) {
  parent = first;
  below = node[parent].child[0];
  lower = 0;
  do
  :: parent != 0 ->
     for (entry : 0 .. node[parent].count - 1) {
       assert(node[parent].child[entry] == below && node[parent].key[entry] == node[below].fence);
       assert(node[parent].level == node[below].level + 1);
       check_node(below);
       below = node[below].link
     }
     parent = node[parent].link
  :: else -> break
  od;
  assert(below == 0)
}

inline check_tree() {
  nodes_reached = 0;
  lower = 0;
  check_node(ROOT);
  assert(node[ROOT].level == 1 || node[ROOT].count > 1);
  first_parent = ROOT;
  do
  :: node[first_parent].level > 0 ->
     check_level_below(first_parent);
     first_parent = node[first_parent].child[0]
  :: else -> break
  od;
  assert(first_parent == FIRST_LEAF);
  for (checked : ROOT .. PAGES - 1) {
    nodes_reached = nodes_reached - node[checked].in_use;
    assert(can_write(checked) && node[checked].access_intents == 0);
    assert(!node[checked].node_delete && !node[checked].parent_modification)
  }
  assert(nodes_reached == 0) /* no page has leaked */
}
