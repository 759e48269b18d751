/* Marks the names that the shared library exports. Everything else in it is hidden. */
#ifndef SHMTREE_EXPORT_H
#define SHMTREE_EXPORT_H

/* The build defines this where the platform has another spelling. */
#ifndef SHMTREE_API
#if defined(__GNUC__) && defined(__ELF__)
#define SHMTREE_API __attribute__((visibility("default")))
#else
#define SHMTREE_API
#endif
#endif

#endif
