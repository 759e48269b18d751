# For libc++'s header <__locale>. The compiled library tells spaces from digits by a table in
# glibc's layout, which musl has too. This makes the header agree with it.
s/^#if defined(_LIBCPP_PROVIDES_DEFAULT_RUNE_TABLE)$/#if 0/
s/^#elif defined(__GLIBC__)$/#elif 1/
s/_ISblank/0x0001/
s/_IScntrl/0x0002/
s/_ISpunct/0x0004/
s/_ISupper/0x0100/
s/_ISlower/0x0200/
s/_ISalpha/0x0400/
s/_ISdigit/0x0800/
s/_ISxdigit/0x1000/
s/_ISspace/0x2000/
s/_ISprint/0x4000/
