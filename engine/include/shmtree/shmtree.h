/* shmtree: an ordered key-value index that processes share. This is the C API.
 *
 *   shmtree_options options = SHMTREE_OPTIONS_INIT;
 *   options.flags = SHMTREE_CREATE;
 *   shmtree_index *index;
 *   if (shmtree_open("orders", &options, &index) != SHMTREE_OK) puts(shmtree_last_error());
 *   else shmtree_put(index, "order/17", 8, "shipped", 7);
 *
 * Keys and values are arbitrary bytes, and keys sort as memcmp does. A pointer to bytes may be NULL
 * if their size is 0. Every call on one key is linearizable. If the caller dies in a call, that
 * call has happened wholly or not at all, and the other processes carry on by themselves.
 *
 * <shmtree/keys.h> encodes numbers and tuples as keys. */
#ifndef SHMTREE_SHMTREE_H
#define SHMTREE_SHMTREE_H

#include <shmtree/export.h>

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SHMTREE_MAX_KEY_SIZE 511 /* Less with nodes under 2 KiB: see shmtree_max_key_size. */
#define SHMTREE_MAX_VALUE_SIZE 16777216
/* What a transaction may read and write in all: keys, values, and 64 bytes more for each write. */
#define SHMTREE_MAX_TRANSACTION_SIZE 536870912
#define SHMTREE_FOREVER INT64_MAX  /* As a time to live, or as the limit of a wait. */
#define SHMTREE_KEEP_TTL INT64_MIN /* As a time to live: the key keeps the time that it has. */
#define SHMTREE_MAX_ROW_ID UINT64_C(0xFFFFFFFFFFFF)

/* ---- Statuses. Every function that returns an int returns one, unless it says otherwise. ---- */

enum {
  /* Answers. */
  SHMTREE_OK = 0,
  SHMTREE_NOT_FOUND = 1,
  SHMTREE_CONDITION_NOT_MET = 2, /* A conditional write did not write. */
  SHMTREE_BUFFER_TOO_SMALL = 3,  /* Nothing was copied, and the size needed has been stored. */

  /* Errors, numbered as shmtree::ErrorCode. A call that fails has changed no key, except with
   * SHMTREE_NOT_DURABLE, and that shmtree_put_many and shmtree_erase_range may have done a first
   * part. */
  SHMTREE_INVALID_ARGUMENT = 10,
  SHMTREE_EMPTY_KEY = 11,
  SHMTREE_KEY_TOO_LONG = 12,
  SHMTREE_VALUE_TOO_LARGE = 13,
  SHMTREE_BAD_NAME = 14,
  SHMTREE_NO_SUCH_INDEX = 15,
  SHMTREE_ALREADY_EXISTS = 16,
  SHMTREE_PERMISSION_DENIED = 17,
  SHMTREE_NOT_AN_INDEX = 18,
  SHMTREE_UNSUPPORTED_FORMAT = 19, /* Written by a newer shmtree. */
  SHMTREE_FULL = 20,               /* The index has reached its maximum size. */
  SHMTREE_NO_SPACE = 21,           /* The memory or disk behind the index has run out. */
  SHMTREE_NO_ADDRESS_SPACE = 22,   /* This process may not map that much. */
  SHMTREE_TOO_MANY_THREADS = 23,
  SHMTREE_TIMEOUT = 24,        /* A living process held a latch for longer than timeout_ms. */
  SHMTREE_READ_ONLY = 25,      /* A write through a read-only handle. */
  SHMTREE_NEEDS_RECOVERY = 26, /* A read-only handle met a dead writer's half-changed node. */
  SHMTREE_UNCLEAN = 27,        /* The file was being written when its host went down. */
  SHMTREE_CORRUPT = 28,        /* A damaged index, or a cut or altered snapshot. */
  SHMTREE_NOT_A_NUMBER = 29,   /* The value is not decimal text (add), or not a row-id. */
  SHMTREE_OVERFLOW = 30,       /* The number does not fit. */
  SHMTREE_POOL_TOO_SMALL = 31,
  SHMTREE_STORE_MISMATCH = 32, /* The file is in use through a store that cannot share it. */
  SHMTREE_BUSY = 33,           /* Too many views, a log's user, or release 1.0.0. */
  SHMTREE_SYSTEM = 34,         /* Any other failure, such as an exhausted heap. */
  SHMTREE_CONFLICT = 35,       /* Something that a transaction read has changed. Run it again. */
  SHMTREE_VIEW_EXPIRED = 36,   /* The index needed the view's room. */
  SHMTREE_TRANSACTION_TOO_LARGE = 37,
  SHMTREE_LOG_FAILED = 38, /* The log cannot be written, so the index takes no write. */
  SHMTREE_NOT_DURABLE = 39 /* The write has been made, but is not known to be on the disk. */
};

#define SHMTREE_IS_ERROR(status) ((status) >= SHMTREE_INVALID_ARGUMENT)

/* The status's name above, such as "SHMTREE_FULL", or "unknown". */
SHMTREE_API const char* shmtree_status_name(int status);
/* The cause of the calling thread's latest error, with the limit or the remedy; "" before the
 * first. Answers leave it alone. The text lasts until the thread's next error. */
SHMTREE_API const char* shmtree_last_error(void);
/* The library's version, such as "1.2.0". */
SHMTREE_API const char* shmtree_version(void);

/* ---- Attaching. A name with a slash is a file; any other is an index in shared memory. ---- */

/* Any number of threads may share a handle, and it keeps working in a forked child. */
typedef struct shmtree_index shmtree_index;

/* For shmtree_options.flags. They lie above the statuses, so one given by mistake is refused. */
enum {
  SHMTREE_CREATE = 0x100,         /* Create a missing index. Of many racing callers one does. */
  SHMTREE_EXCLUSIVE = 0x200,      /* With SHMTREE_CREATE: fail if the index exists. */
  SHMTREE_OPEN_READ_ONLY = 0x400, /* Needs only read permission, and never writes. */
  SHMTREE_LATCHED = 0x800,        /* Descend by coupling latches instead of optimistically. */
  SHMTREE_NO_WAIT = 0x1000,       /* A timeout of no time at all, in place of timeout_ms. */
  SHMTREE_EVICT = 0x2000, /* A new index drops the keys used least lately, rather than be full. */
  SHMTREE_MANUAL_CHECKPOINTS = 0x4000 /* This handle leaves them to shmtree_checkpoint. */
};

/* For shmtree_options.durability: when a write to an index that has a log is on the disk. */
enum {
  SHMTREE_DURABILITY_WRITE = 0, /* Before its call returns. */
  SHMTREE_DURABILITY_SYNC = 1   /* By the next shmtree_sync. A restart leaves no gap. */
};

/* For shmtree_options.store: how a handle reaches the nodes of a file. */
enum {
  SHMTREE_STORE_MAPPED = 0, /* The whole index is mapped. */
  SHMTREE_STORE_POOL = 1,   /* At most pool_segments pieces are mapped at a time. */
  SHMTREE_STORE_PLAIN = 2   /* By system calls. Every handle must then choose this. */
};

/* Start from SHMTREE_OPTIONS_INIT. In every field but the first, 0 asks for the default. Later
 * versions add fields at the end, and struct_size tells the library which ones a program knows. */
typedef struct shmtree_options {
  uint32_t struct_size;
  uint32_t flags;

  /* Fixed when the index is created, and ignored when it exists. */
  uint64_t max_size;    /* The index grows on demand up to this many bytes. Default 256 GiB. */
  uint32_t node_bits;   /* A node has 2^node_bits bytes: 9 to 20. Default 12. */
  uint32_t mode;        /* As for chmod; the umask does not apply. Default 0600. */
  uint32_t max_threads; /* How many may use the index at once. Default 1,280. */

  /* Chosen by each handle. */
  uint32_t timeout_ms;    /* How long a call may wait for others, in all. Default: forever. */
  uint32_t store;         /* Default SHMTREE_STORE_MAPPED. */
  uint32_t pool_segments; /* 4 to 65,536. Default 1,024. */
  uint32_t segment_nodes; /* How many consecutive nodes make a segment of the pool. Default 256. */

  uint32_t reserved; /* Leave it 0. */

  /* The directory of the index's log, which lets it outlast a restart. If it has the log of an
   * index that has gone, opening brings that index back with its own settings. An index that exists
   * and has no log is given one. */
  const char* log;
  uint64_t durability; /* For a new log. Default SHMTREE_DURABILITY_WRITE. */
} shmtree_options;

#define SHMTREE_OPTIONS_INIT \
  { sizeof(shmtree_options), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, NULL, 0 }

/* NULL options: attach to an existing index, to read and write. On an error *index is NULL. */
SHMTREE_API int shmtree_open(const char* name, const shmtree_options* options,
                             shmtree_index** index);
/* Detaches; the index lives on. No call on the handle may be under way. NULL is ignored. */
SHMTREE_API void shmtree_close(shmtree_index* index);
/* Takes away the index's name; its memory goes when the last handle closes. SHMTREE_NOT_FOUND if
 * there is no such index. Refuses to remove a file that is not an index. Its log stays. */
SHMTREE_API int shmtree_remove(const char* name);
/* Visits the names of the indexes in shared memory, in order, until `visit` returns non-zero. */
SHMTREE_API int shmtree_list(int (*visit)(void* context, const char* name), void* context);

/* ---- Reading. ---- */

typedef struct shmtree_entry {
  const void* key;
  size_t key_size;
  const void* value;
  size_t value_size;
} shmtree_entry;

/* Frees an entry that a function gave through a `shmtree_entry **`. Those functions store NULL when
 * they have none to give, and put a zero byte after the key and the value. NULL is ignored. */
SHMTREE_API void shmtree_entry_free(shmtree_entry* entry);

/* Copies the value and stores its size, unless value_size is NULL. If the value does not fit, it
 * stores the size and returns SHMTREE_BUFFER_TOO_SMALL. Allocates nothing, except to copy a value
 * that is too large for a leaf. */
SHMTREE_API int shmtree_get(shmtree_index* index, const void* key, size_t key_size, void* buffer,
                            size_t buffer_size, size_t* value_size);
/* Stores 1 if the key is there, and 0 if not. */
SHMTREE_API int shmtree_contains(shmtree_index* index, const void* key, size_t key_size,
                                 int* present);

/* The arguments of one shmtree_get, and then its results. */
typedef struct shmtree_lookup {
  const void* key;
  size_t key_size;
  void* buffer;
  size_t buffer_size;
  size_t value_size; /* 0 if the key is missing. */
  int status;        /* SHMTREE_OK, SHMTREE_NOT_FOUND or SHMTREE_BUFFER_TOO_SMALL. */
} shmtree_lookup;

/* Does each lookup, overlapping the cache misses. Each is atomic by itself. Returns SHMTREE_OK
 * whatever they found, or an error, after which their results mean nothing. */
SHMTREE_API int shmtree_get_many(shmtree_index* index, shmtree_lookup* lookups, size_t count);

/* The entry with the greatest key that is not above `key`, or SHMTREE_NOT_FOUND. */
SHMTREE_API int shmtree_floor(shmtree_index* index, const void* key, size_t key_size,
                              shmtree_entry** entry);
/* The entry with the least key that is not below `key`, or SHMTREE_NOT_FOUND. */
SHMTREE_API int shmtree_ceiling(shmtree_index* index, const void* key, size_t key_size,
                                shmtree_entry** entry);

/* ---- Scanning. ----
 * Keys come in strict order, and a key that is present for the whole scan comes exactly once. A
 * scan is not a snapshot. It holds no latch between steps, so the caller may take its time and may
 * change the index. An entry's bytes last until the next step. */

/* Visits keys from `from` upward (from_size 0: from the first) until `visit` returns non-zero;
 * SHMTREE_OK either way. */
SHMTREE_API int shmtree_scan(shmtree_index* index, const void* from, size_t from_size,
                             int (*visit)(void* context, const void* key, size_t key_size,
                                          const void* value, size_t value_size),
                             void* context);

/* The keys that meet all three bounds, which may have any length. All zero: every key. */
typedef struct shmtree_range {
  const void* from; /* Inclusive. */
  size_t from_size;
  const void* to; /* Exclusive. NULL: no upper bound. */
  size_t to_size;
  const void* prefix;
  size_t prefix_size;
} shmtree_range;

/* Counts the keys in a range (NULL: all) by visiting their leaves. Exact if nobody writes. */
SHMTREE_API int shmtree_count(shmtree_index* index, const shmtree_range* range, uint64_t* count);

/* For one thread at a time. It keeps the index attached, so it may outlive its handle. */
typedef struct shmtree_cursor shmtree_cursor;

/* For the flags of shmtree_cursor_open. */
enum {
  SHMTREE_REVERSE = 1,  /* From the greatest key down. */
  SHMTREE_KEYS_ONLY = 2 /* Values come back empty, and large ones are not read. */
};

#define SHMTREE_NO_LIMIT UINT64_MAX

/* Starts a scan of at most `limit` entries. The bounds are copied; a NULL range is every key. */
SHMTREE_API int shmtree_cursor_open(shmtree_index* index, const shmtree_range* range,
                                    unsigned flags, uint64_t limit, shmtree_cursor** cursor);
/* Fills in the next entry, whose bytes the cursor owns. SHMTREE_NOT_FOUND after the last. */
SHMTREE_API int shmtree_cursor_next(shmtree_cursor* cursor, shmtree_entry* entry);
/* Stores when that entry expires, in milliseconds since 1970 began, or SHMTREE_FOREVER. */
SHMTREE_API int shmtree_cursor_expiry(shmtree_cursor* cursor, int64_t* time_ms);
/* NULL is ignored. */
SHMTREE_API void shmtree_cursor_close(shmtree_cursor* cursor);

/* ---- Writing. ---- */

/* Inserts or replaces. */
SHMTREE_API int shmtree_put(shmtree_index* index, const void* key, size_t key_size,
                            const void* value, size_t value_size);
/* SHMTREE_NOT_FOUND if the key was not there. Succeeds in a full index. */
SHMTREE_API int shmtree_erase(shmtree_index* index, const void* key, size_t key_size);
/* Puts each entry in turn, much faster where the keys ascend. Atomic per key: every size is checked
 * first, but after any other error the entries up to some point have been put. */
SHMTREE_API int shmtree_put_many(shmtree_index* index, const shmtree_entry* entries, size_t count);
/* Erases a leaf's worth at a time, and stores how many keys unless `erased` is NULL. The range may
 * not be NULL. Atomic per key: after an error the keys up to some point are gone. */
SHMTREE_API int shmtree_erase_range(shmtree_index* index, const shmtree_range* range,
                                    uint64_t* erased);

/* ---- Writing on a condition. These four return SHMTREE_OK or SHMTREE_CONDITION_NOT_MET. ---- */

SHMTREE_API int shmtree_put_if_absent(shmtree_index* index, const void* key, size_t key_size,
                                      const void* value, size_t value_size);
/* Only if the key is present. */
SHMTREE_API int shmtree_replace(shmtree_index* index, const void* key, size_t key_size,
                                const void* value, size_t value_size);
SHMTREE_API int shmtree_compare_and_swap(shmtree_index* index, const void* key, size_t key_size,
                                         const void* expected, size_t expected_size,
                                         const void* desired, size_t desired_size);
SHMTREE_API int shmtree_erase_if_equal(shmtree_index* index, const void* key, size_t key_size,
                                       const void* expected, size_t expected_size);

/* ---- Reading and writing in one step. ---- */

/* Puts, and gives the entry that was there, or NULL if the key is new; SHMTREE_OK either way. */
SHMTREE_API int shmtree_exchange(shmtree_index* index, const void* key, size_t key_size,
                                 const void* value, size_t value_size, shmtree_entry** previous);
/* Adds to a value held as decimal text, and stores the sum unless `sum` is NULL. A missing key
 * counts as 0. */
SHMTREE_API int shmtree_add(shmtree_index* index, const void* key, size_t key_size, int64_t delta,
                            int64_t* sum);
/* Erases and gives the least entry whose key starts with `prefix`, or SHMTREE_NOT_FOUND. */
SHMTREE_API int shmtree_pop_first(shmtree_index* index, const void* prefix, size_t prefix_size,
                                  shmtree_entry** entry);
/* Erases and gives the greatest entry whose key starts with `prefix`, or SHMTREE_NOT_FOUND. */
SHMTREE_API int shmtree_pop_last(shmtree_index* index, const void* prefix, size_t prefix_size,
                                 shmtree_entry** entry);

/* ---- Expiry. ----
 * A key whose time to live has passed, by the host's wall clock, is missing for every call.
 * shmtree_add keeps a key's time, and a write that takes no time to live takes it away. A time to
 * live must be above 0, or SHMTREE_FOREVER. The first two calls also take SHMTREE_KEEP_TTL, with
 * which a new key has none. */

enum shmtree_condition {
  SHMTREE_ALWAYS = 0,
  SHMTREE_IF_ABSENT = 1,
  SHMTREE_IF_PRESENT = 2,
  SHMTREE_IF_EQUAL = 3 /* If the key has the value `expected`. */
};

/* Any write of one value: SHMTREE_OK, or SHMTREE_CONDITION_NOT_MET. Unless `previous` is NULL, it
 * gives the entry that was there in either case, or NULL if there was none. */
SHMTREE_API int shmtree_write(shmtree_index* index, const void* key, size_t key_size,
                              const void* value, size_t value_size, int64_t ttl_ms, int condition,
                              const void* expected, size_t expected_size, shmtree_entry** previous);
/* shmtree_put_many, with one time to live for all. */
SHMTREE_API int shmtree_write_many(shmtree_index* index, const shmtree_entry* entries, size_t count,
                                   int64_t ttl_ms);

SHMTREE_API int shmtree_put_with_ttl(shmtree_index* index, const void* key, size_t key_size,
                                     const void* value, size_t value_size, int64_t ttl_ms);
/* A lease. SHMTREE_OK or SHMTREE_CONDITION_NOT_MET. */
SHMTREE_API int shmtree_put_if_absent_with_ttl(shmtree_index* index, const void* key,
                                               size_t key_size, const void* value,
                                               size_t value_size, int64_t ttl_ms);
/* The time counts only if this creates the key: a rate limit. */
SHMTREE_API int shmtree_add_with_ttl(shmtree_index* index, const void* key, size_t key_size,
                                     int64_t delta, int64_t ttl_ms, int64_t* sum);
/* Gives a key a new time to live, or returns SHMTREE_NOT_FOUND. 0 or less erases it. */
SHMTREE_API int shmtree_expire(shmtree_index* index, const void* key, size_t key_size,
                               int64_t ttl_ms);
/* Stores what is left of it, or SHMTREE_FOREVER, or returns SHMTREE_NOT_FOUND. */
SHMTREE_API int shmtree_ttl(shmtree_index* index, const void* key, size_t key_size,
                            int64_t* ttl_ms);
/* Switches SHMTREE_EVICT on or off for an index that exists. */
SHMTREE_API int shmtree_set_eviction(shmtree_index* index, int evict);

/* ---- Waiting, which is for the index itself. ----
 * If limit_ms passes first, the first three return SHMTREE_NOT_FOUND, and the other two
 * SHMTREE_CONDITION_NOT_MET. */

/* shmtree_pop_first, as soon as there is an entry. Each new entry wakes one waiter. */
SHMTREE_API int shmtree_wait_pop_first(shmtree_index* index, const void* prefix, size_t prefix_size,
                                       int64_t limit_ms, shmtree_entry** entry);
SHMTREE_API int shmtree_wait_pop_last(shmtree_index* index, const void* prefix, size_t prefix_size,
                                      int64_t limit_ms, shmtree_entry** entry);
/* The same without the pop, for a caller that means to take the entry in a transaction. */
SHMTREE_API int shmtree_wait_for_entry(shmtree_index* index, const void* prefix, size_t prefix_size,
                                       int64_t limit_ms);
/* Until the key is written, is erased or expires. */
SHMTREE_API int shmtree_wait_for_change(shmtree_index* index, const void* key, size_t key_size,
                                        int64_t limit_ms);
/* For as long as the key has this value or, if `value` is NULL, is missing. Unlike a get followed
 * by shmtree_wait_for_change, it misses no change between the two. */
SHMTREE_API int shmtree_wait_while(shmtree_index* index, const void* key, size_t key_size,
                                   const void* value, size_t value_size, int64_t limit_ms);

/* ---- Row-ids: 48-bit numbers stored as 6-byte values, most significant byte first. ---- */

#define SHMTREE_ROW_ID_SIZE 6

SHMTREE_API int shmtree_put_row_id(shmtree_index* index, const void* key, size_t key_size,
                                   uint64_t row_id);
SHMTREE_API int shmtree_get_row_id(shmtree_index* index, const void* key, size_t key_size,
                                   uint64_t* row_id);
/* Writes SHMTREE_ROW_ID_SIZE bytes to `value`. */
SHMTREE_API int shmtree_encode_row_id(uint64_t row_id, void* value);
SHMTREE_API int shmtree_decode_row_id(const void* value, size_t value_size, uint64_t* row_id);

/* ---- Transactions and views. ----
 * Each is a handle for the calls above. It starts from the index, and shmtree_close ends it. A
 * thread may have several of each, and use the index itself meanwhile. */

/* Reads and writes that take effect together or not at all, as if at one instant. It sees its own
 * writes, and until it commits it holds nothing. It is for one thread at a time. shmtree_put and
 * shmtree_put_many read nothing; any call that has an answer reads what the answer depends on. */
SHMTREE_API int shmtree_begin(shmtree_index* index, shmtree_index** transaction);
/* Only SHMTREE_OK shows that the reads were of one instant. After SHMTREE_CONFLICT the transaction
 * is over. After any other error but SHMTREE_NOT_DURABLE it has written nothing, and is open. */
SHMTREE_API int shmtree_commit(shmtree_index* transaction);
/* Calls `function` with a new transaction, and commits if it returns SHMTREE_OK. Any other value
 * commits nothing, and is returned. Either way it runs again if what it read has changed, so it
 * should have no other effect, and it must not close the transaction. SHMTREE_TIMEOUT if conflicts
 * outlast timeout_ms. */
SHMTREE_API int shmtree_transact(shmtree_index* index,
                                 int (*function)(void* context, shmtree_index* transaction),
                                 void* context);

/* The index as it is now, to be read for as long as the view or a cursor of it is open, by any
 * number of threads. It holds up no writer. `index` must not be read-only. If the index needs its
 * room it expires, and then every read returns SHMTREE_VIEW_EXPIRED. */
SHMTREE_API int shmtree_view(shmtree_index* index, shmtree_index** view);
/* The bytes that all views of the index may keep, past which the oldest expires. 0: no limit. */
SHMTREE_API int shmtree_set_view_limit(shmtree_index* index, uint64_t bytes);

/* ---- The index as a whole. ---- */

/* Takes an index of format 1 to format 2, which release 1.0.0 cannot use. The first use of anything
 * that it would misunderstand does that by itself. SHMTREE_BUSY if a process of that release is
 * attached. */
SHMTREE_API int shmtree_upgrade(shmtree_index* index);

/* Makes an index that has a log, or is in a file, durable as it stands. Once a sync has failed, in
 * any process, every later one fails, until a checkpoint or `shmtree recover` has dealt with it. */
SHMTREE_API int shmtree_sync(shmtree_index* index);
/* Gives an index a log while others go on, or changes the durability of the one that it has there.
 */
SHMTREE_API int shmtree_add_log(shmtree_index* index, const char* directory, unsigned durability);
/* Writes the whole index to its log's directory, while others go on, and removes the older part of
 * the log. Writers do this by themselves, but for those with SHMTREE_MANUAL_CHECKPOINTS. */
SHMTREE_API int shmtree_checkpoint(shmtree_index* index);

/* What is amiss with a log, and who is taking a checkpoint. Its sizes are in shmtree_statistics. */
typedef struct shmtree_log_report {
  uint64_t checkpoint_process_id; /* That is taking one now, or 0. For people only. */
  uint64_t checkpoint_age_ms;
  uint64_t checkpoint_failure_time_ms; /* Since 1970 began, or 0. */
  char checkpoint_failure[1024];       /* Why the last one failed. Empty once one has succeeded. */
  char failure[1024];                  /* Why the index takes no writes. Empty if it does. */
} shmtree_log_report;

/* SHMTREE_NOT_FOUND if the index has no log. `report_size` is the caller's sizeof, as for
 * shmtree_stat. It is cheap at any size of index. */
SHMTREE_API int shmtree_log_status(shmtree_index* index, shmtree_log_report* report,
                                   size_t report_size);
/* Deletes a log whose index has been removed. SHMTREE_NOT_FOUND if the directory has none. */
SHMTREE_API int shmtree_remove_log(const char* directory);
/* Writes the entries of one instant to a checksummed file, while other processes go on, and stores
 * their number unless `count` is NULL. The file appears whole or not at all, in place of any old
 * one. */
SHMTREE_API int shmtree_snapshot(shmtree_index* index, const char* file, uint64_t* count);
/* Builds a compact index from a snapshot and attaches to it. The index appears whole or not at all,
 * and takes the place of one that exists only if `replace` is non-zero. `options` may be NULL; its
 * SHMTREE_CREATE and SHMTREE_EXCLUSIVE make no difference. A replacement keeps the owner, the group
 * and each setting that is 0 in `options`. */
SHMTREE_API int shmtree_restore(const char* name, const char* file, const shmtree_options* options,
                                int replace, shmtree_index** index);

/* These three cannot fail. For a NULL handle they return "" or 0. */
SHMTREE_API const char* shmtree_name(const shmtree_index* index);
SHMTREE_API size_t shmtree_node_size(const shmtree_index* index);
SHMTREE_API size_t shmtree_max_key_size(const shmtree_index* index);
/* Stores 1 if the name no longer leads to this index, else 0. The handle works either way. */
SHMTREE_API int shmtree_removed(shmtree_index* index, int* removed);

/* Later versions add fields at the end. */
typedef struct shmtree_statistics {
  uint64_t keys;
  uint64_t height; /* Levels, the leaves included. At least 2. */
  uint64_t node_size;
  uint64_t max_key_size;
  uint64_t nodes_used;  /* Tree, overflow and views' nodes. 2 in an empty index. */
  uint64_t nodes_free;  /* On the free list. */
  uint64_t empty_nodes; /* Leaves without a key, the last one included. */
  uint64_t overflow_nodes;
  uint64_t committed_bytes;
  uint64_t max_bytes;
  /* Events since the index was created. */
  uint64_t gets;
  uint64_t puts;
  uint64_t erases;
  uint64_t scans;
  uint64_t latch_waits;
  uint64_t splits;
  uint64_t consolidations;
  uint64_t recoveries;  /* Threads that died in the middle of a write, or holding a latch. */
  uint64_t unclosed;    /* Threads whose process ended between calls with its handle open. */
  uint64_t sync_failed; /* 1 while a failed sync has not been dealt with. */
  uint64_t commits;
  uint64_t conflicts;
  uint64_t views; /* Those open now, and what they keep. */
  uint64_t view_bytes;
  uint64_t hits; /* Of the gets. */
  uint64_t misses;
  uint64_t expirations; /* Expired keys whose room has been taken back. */
  uint64_t evictions;
  uint64_t expired_keys; /* Those that still take room. They are not among `keys`. */
  /* All 0 without a log. */
  uint64_t log_bytes;         /* Since the last checkpoint. */
  uint64_t log_pending_bytes; /* Of writes that a restart could still lose. */
  uint64_t log_failed;        /* 1 until a checkpoint has succeeded. */
  uint64_t checkpoint_bytes;
  uint64_t checkpoint_time_ms; /* Since 1970 began. */
} shmtree_statistics;

/* Visits every node, taking no latch. `statistics_size` is the caller's sizeof(shmtree_statistics):
 * that many bytes are written, and fields that this library does not know become 0. */
SHMTREE_API int shmtree_stat(shmtree_index* index, shmtree_statistics* statistics,
                             size_t statistics_size);

#ifdef __cplusplus
}
#endif

#endif
