/* Debian compiles libc++ against glibc. This is all that it then needs and musl lacks. It is linked
 * into libc++ alone and is not exported, so shmtree cannot come to rely on it. */
#define _GNU_SOURCE
#include <errno.h>
#include <locale.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The forms that _FORTIFY_SOURCE calls. */

int __vfprintf_chk(FILE* stream, int level, const char* format, va_list arguments) {
  (void)level;
  return vfprintf(stream, format, arguments);
}

int __fprintf_chk(FILE* stream, int level, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int length = __vfprintf_chk(stream, level, format, arguments);
  va_end(arguments);
  return length;
}

int __vasprintf_chk(char** text, int level, const char* format, va_list arguments) {
  (void)level;
  return vasprintf(text, format, arguments);
}

int __vsnprintf_chk(char* text, size_t size, int level, size_t room, const char* format,
                    va_list arguments) {
  (void)level;
  if (size > room) abort();
  return vsnprintf(text, size, format, arguments);
}

/* libc++ looks inside a locale_t, for glibc's tables of characters. So it gets only the C locale,
 * in glibc's layout. To musl, that is one whose categories are all null: the C locale too. */

const unsigned short** __ctype_b_loc(void);
const int** __ctype_tolower_loc(void);
const int** __ctype_toupper_loc(void);

static struct {
  const void* categories[13];
  const unsigned short* classes;
  const int* to_lower;
  const int* to_upper;
} c_locale;

locale_t newlocale(int categories, const char* name, locale_t base) {
  (void)categories;
  (void)base;
  if (strcmp(name, "C") != 0) {
    errno = ENOENT;
    return NULL;
  }
  c_locale.classes = *__ctype_b_loc();
  c_locale.to_lower = *__ctype_tolower_loc();
  c_locale.to_upper = *__ctype_toupper_loc();
  return (locale_t)&c_locale;
}

void freelocale(locale_t locale) { (void)locale; }

/* In musl, numbers are read the same way in every locale. */

long long strtoll_l(const char* text, char** end, int base, locale_t locale) {
  (void)locale;
  return strtoll(text, end, base);
}

unsigned long long strtoull_l(const char* text, char** end, int base, locale_t locale) {
  (void)locale;
  return strtoull(text, end, base);
}

/* The destructors of thread_local objects. They hang on a thread-specific key, as they do in a C++
 * library that is built for musl. */

struct destructor {
  void (*function)(void*);
  void* object;
  struct destructor* earlier;
};

static pthread_key_t latest_destructor;

static void run_destructors(void* latest) {
  for (struct destructor* next = latest; next != NULL;) {
    const struct destructor destructor = *next;
    free(next);
    destructor.function(destructor.object);
    next = destructor.earlier;
  }
}

static void make_key(void) {
  if (pthread_key_create(&latest_destructor, run_destructors) != 0) abort();
}

int __cxa_thread_atexit_impl(void (*function)(void*), void* object, void* library) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  (void)library;
  pthread_once(&once, make_key);
  struct destructor* const added = malloc(sizeof *added);
  if (added == NULL) abort();
  *added = (struct destructor){function, object, pthread_getspecific(latest_destructor)};
  return pthread_setspecific(latest_destructor, added);
}
