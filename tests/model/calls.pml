/* The calls that a case gives each thread, in the models of commits and of views.
 * A set of keys is a byte, in which bit 0 is the key `a`.
 */

#define THREADS 4
#define CALLS 3
#define NOBODY 0

#define only(member) (1 << (member))
#define has(set, member) (((set) >> (member)) & 1)
#define first(set) \
  (has(set, 0) -> 0 : (has(set, 1) -> 1 : (has(set, 2) -> 2 : (has(set, 3) -> 3 : \
  (has(set, 4) -> 4 : 5)))))

typedef Call { byte kind, read_keys, put_keys, erased_keys }
typedef Program { byte length; Call call[CALLS] }
hidden Program program[THREADS + 1];
hidden byte threads, each, other;
byte deaths;

/* For a thread, which has `me` and `calls_done`. */
#define this_call program[me].call[calls_done]
#define has_calls_left (calls_done < program[me].length)

inline load_calls() {
  take(deaths);
  take(threads);
  for (each : 1 .. threads) {
    take(program[each].length);
    for (other : 0 .. program[each].length - 1) {
      take(program[each].call[other].kind);
      take(program[each].call[other].read_keys);
      take(program[each].call[other].put_keys);
      take(program[each].call[other].erased_keys)
    }
  }
}

inline run_threads() {
  do
  :: _nr_pr <= threads -> run Thread(_nr_pr)
  :: else -> break
  od
}
