system = host_machine.system()
processor = host_machine.cpu_family()
supported = (
  (system == 'linux' and processor in ['x86_64', 'aarch64'])
  or (system == 'windows' and processor == 'x86_64')
)
pointer_bits = 8 * cpp.sizeof('void*')
if not supported or host_machine.endian() != 'little' or pointer_bits != 64
  error(
    'shmtree does not support @0@ on @1@ (@2@-bit, @3@-endian).'.format(
      system, processor, pointer_bits, host_machine.endian()),
    'It runs on 64-bit little-endian Linux (x86-64, aarch64) and on x86-64 Windows.',
  )
endif

libshm_sources = files(
  'name.cpp',
)

if system == 'windows'
  library_arguments = ['-DSHMTREE_API=__declspec(dllexport)']
  library_arguments += cpp.get_supported_arguments(
    # Hidden visibility is ignored here, where everything is hidden unless it is exported.
    '-Wno-attributes',
    # GCC spills AVX registers as if the stack were aligned for them, which on Windows it is not.
    '-Wa,-muse-unaligned-vector-move',
  )
  libshm_link_arguments = []
  libshm_sources += files(
    'win32/access_list.cpp',
    'win32/byte_locks.cpp',
    'win32/commit.cpp',
    'win32/errors.cpp',
    'win32/files.cpp',
    'win32/holes.cpp',
    'win32/length.cpp',
    'win32/life_signs.cpp',
    'win32/mapping.cpp',
    'win32/names.cpp',
    'win32/paths.cpp',
    'win32/process.cpp',
    'win32/replacement.cpp',
    'win32/security.cpp',
    'win32/segment.cpp',
    'win32/shared_folder.cpp',
    'win32/sleep.cpp',
    'win32/standard_handles.cpp',
    'win32/views.cpp',
  )
  libshm_libraries = [threads, cpp.find_library('advapi32'), cpp.find_library('ntdll')]
  # A program is one file, which needs no DLL of MinGW's, and gets its arguments in UTF-8.
  libshm_program_dependency = declare_dependency(
    sources: import('windows').compile_resources('win32/program.rc',
      depend_files: 'win32/program.manifest',
    ),
    compile_args: '-DBOOST_INTERPROCESS_SHARED_DIR_FUNC',
    link_with: static_library('shm_program', 'win32/boost_shared_folder.cpp',
      build_by_default: false,
    ),
    link_args: '-static',
  )
else
  libshm_program_dependency = declare_dependency()
  library_arguments = []
  # Threads that end after a dlclose() still run the library's code to give up their records.
  libshm_link_arguments = ['-Wl,-z,nodelete']
  libshm_sources += files(
    'posix/descriptor.cpp',
    'posix/draft.cpp',
    'posix/errors.cpp',
    'posix/growth.cpp',
    'posix/interprocess.cpp',
    'posix/life_signs.cpp',
    'posix/names.cpp',
    'posix/origin.cpp',
    'posix/permissions.cpp',
    'posix/process.cpp',
    'posix/segment.cpp',
    'posix/sleep.cpp',
  )
  # Before glibc 2.34, shm_open is in librt.
  libshm_libraries = [threads, cpp.find_library('rt', required: false)]
endif

libshm = static_library('shm', libshm_sources,
  include_directories: root_include,
  dependencies: [boost_headers, libshm_libraries],
  gnu_symbol_visibility: 'inlineshidden',
  pic: true,
)

libshm_dependency = declare_dependency(
  include_directories: root_include,
  link_whole: libshm,
  link_args: libshm_link_arguments,
  dependencies: libshm_libraries,
)

# What programs need and the library does not, so it is built only for those that ask for it.
bodies = system == 'windows' ? 'win32' : 'posix'
libshm_child_dependency = declare_dependency(
  include_directories: root_include,
  link_with: static_library('shm_child', bodies / 'child_process.cpp', bodies / 'trouble.cpp',
    include_directories: root_include,
    build_by_default: false,
  ),
)
libshm_text_sources = files(bodies / 'console.cpp', bodies / 'transcoder.cpp')
# Tests can hook into these, so they are compiled along with the tree.
latch_sources = files('clock.cpp', 'latch.cpp')
