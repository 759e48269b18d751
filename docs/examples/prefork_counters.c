/* A pre-fork server whose workers share their counters. The parent opens the index and forks; each
 * worker counts its requests with no lock of its own; the parent reads the totals. The requests are
 * made up here, where a real worker would accept them from a socket. */
#include <shmtree/shmtree.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WORKERS = 4, REQUESTS_EACH = 30000 };

static int check(int status) {
  if (SHMTREE_IS_ERROR(status)) {
    fprintf(stderr, "%s: %s\n", shmtree_status_name(status), shmtree_last_error());
    exit(EXIT_FAILURE);
  }
  return status;
}

static void serve(shmtree_index* counters) {
  static const char* const pages[] = {"hits:/", "hits:/cart", "hits:/search"};
  for (int request = 0; request < REQUESTS_EACH; ++request) {
    const char* page = pages[request % 3];
    check(shmtree_add(counters, page, strlen(page), 1, NULL));
  }
}

static int report(void* total, const void* key, size_t key_size, const void* value,
                  size_t value_size) {
  char digits[32];
  snprintf(digits, sizeof digits, "%.*s", (int)value_size, (const char*)value);
  printf("%-14.*s %s\n", (int)key_size, (const char*)key, digits);
  *(int64_t*)total += strtoll(digits, NULL, 10);
  return 0;
}

int main(void) {
  char name[32];
  snprintf(name, sizeof name, "counters-%ld", (long)getpid());
  shmtree_options options = SHMTREE_OPTIONS_INIT;
  options.flags = SHMTREE_CREATE | SHMTREE_EXCLUSIVE;
  shmtree_index* counters = NULL;
  check(shmtree_open(name, &options, &counters));
  /* Only our children need it, and they inherit the handle. Without a name, it goes when we do. */
  check(shmtree_remove(name));

  for (int worker = 0; worker < WORKERS; ++worker) {
    if (fork() == 0) {
      serve(counters);
      shmtree_close(counters);
      return EXIT_SUCCESS;
    }
  }
  while (wait(NULL) > 0) continue;

  int64_t total = 0;
  check(shmtree_scan(counters, NULL, 0, report, &total));
  printf("%d workers served %" PRId64 " requests\n", WORKERS, total);
  shmtree_close(counters);
  return total == (int64_t)WORKERS * REQUESTS_EACH ? EXIT_SUCCESS : EXIT_FAILURE;
}
