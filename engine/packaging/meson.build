# How other projects find the library: as a subproject, through pkg-config and through CMake.

meson.override_dependency('shmtree', shmtree_dependency, static: false)
meson.override_dependency('shmtree', shmtree_static_dependency, static: true)

system_libraries = host_machine.system() == 'windows' ? ['-ladvapi32', '-lntdll'] : ['-lrt']
# A program in C is linked without these.
uses_libcpp = cpp.get_define('_LIBCPP_VERSION', prefix: '#include <version>') != ''
cpp_runtime = [uses_libcpp ? '-lc++' : '-lstdc++', '-lm']

import('pkgconfig').generate(
  name: 'shmtree',
  description: 'An ordered key-value index that processes share',
  libraries: ['-L${libdir}', '-lshmtree'],
  libraries_private: [cpp_runtime, system_libraries, threads],
)

# For the CMake package, the way from the library's folder to the others.
libraries_folder = get_option('prefix') / get_option('libdir')
to_prefix = get_option('prefix')
if libraries_folder.startswith(get_option('prefix') / '')
  to_prefix = '.'
  foreach _ : get_option('libdir').split('/')
    to_prefix = to_prefix / '..'
  endforeach
endif

foreach name : ['shmtree-config.cmake', 'shmtree-config-version.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    configuration: {
      'version': meson.project_version(),
      'soversion': soversion,
      'headers': to_prefix / get_option('includedir'),
      'programs': to_prefix / get_option('bindir'),
      'system_libraries': ';'.join(system_libraries),
    },
    format: 'cmake@',
    install_dir: get_option('libdir') / 'cmake' / 'shmtree',
  )
endforeach
