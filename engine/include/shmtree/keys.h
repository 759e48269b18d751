/* Typed keys for C: the encoding of <shmtree/keys.hpp>, which describes it.
 *
 *   shmtree_key key = SHMTREE_KEY_INIT;
 *   shmtree_key_append_string(&key, "Oslo", 4);
 *   shmtree_key_append_int(&key, -12);
 *   shmtree_put(index, key.bytes, key.size, "cold", 4);
 */
#ifndef SHMTREE_KEYS_H
#define SHMTREE_KEYS_H

#include <shmtree/export.h>
#include <shmtree/shmtree.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A key being built. One that outgrows SHMTREE_MAX_KEY_SIZE stays one byte too long, so an index
 * refuses it even if the appends went unchecked, and as a bound it still selects the right keys. */
typedef struct shmtree_key {
  size_t size;
  unsigned char bytes[SHMTREE_MAX_KEY_SIZE + 1];
} shmtree_key;

/* clang-format off */
#define SHMTREE_KEY_INIT {0, {0}}
/* clang-format on */

/* Each adds one part, and returns SHMTREE_OK or SHMTREE_KEY_TOO_LONG. */
SHMTREE_API int shmtree_key_append_int(shmtree_key* key, int64_t part);
SHMTREE_API int shmtree_key_append_uint(shmtree_key* key, uint64_t part);
SHMTREE_API int shmtree_key_append_double(shmtree_key* key, double part);
SHMTREE_API int shmtree_key_append_string(shmtree_key* key, const void* part, size_t part_size);

/* The parts of a key that have not been read: `shmtree_key_reader reader = {key, key_size};` */
typedef struct shmtree_key_reader {
  const void* rest;
  size_t rest_size;
} shmtree_key_reader;

/* Each takes one part off the front, and moves the reader only if it returns SHMTREE_OK. The error
 * is SHMTREE_INVALID_ARGUMENT if no part of that kind comes next, and SHMTREE_OVERFLOW if an
 * integer does not fit the type. */
SHMTREE_API int shmtree_key_read_int(shmtree_key_reader* reader, int64_t* part);
SHMTREE_API int shmtree_key_read_uint(shmtree_key_reader* reader, uint64_t* part);
SHMTREE_API int shmtree_key_read_double(shmtree_key_reader* reader, double* part);
/* Fills the buffer as shmtree_get does. */
SHMTREE_API int shmtree_key_read_string(shmtree_key_reader* reader, void* buffer,
                                        size_t buffer_size, size_t* part_size);

#ifdef __cplusplus
}
#endif

#endif
