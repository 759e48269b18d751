libshm_test_sources = files(
  'life_signs_test.cpp',
  'naming_test.cpp',
  'process_test.cpp',
  'segment_test.cpp',
  'sleep_test.cpp',
)
libshm_test_arguments = []
libshm_test_dependencies = [
  libshm_child_dependency,
  libshm_dependency,
  shmtree_dependency,  # For the support.
  support_dependency,
]
libshm_test_plugins = []

if host_machine.system() == 'windows'
  libshm_test_sources += files(
    'win32/files_test.cpp',
    'win32/replacement_test.cpp',
    'win32/rights_test.cpp',
    'win32/space_test.cpp',
  )
else
  libshm_test_sources += libshm_text_sources + files(
    'posix/console_test.cpp',
    'posix/fork_test.cpp',
    'posix/limits_test.cpp',
    'posix/staging_test.cpp',
    'posix/unload_test.cpp',
  )
  # Without libshm_dependency's link arguments, which would keep it from being unloaded, as
  # would exporting the standard library's unique symbols.
  plugin = shared_module('plugin', 'posix/plugin.cpp',
    include_directories: root_include,
    link_with: libshm,
    link_args: '-Wl,--exclude-libs,ALL',
    dependencies: libshm_libraries,
  )
  libshm_test_plugins += plugin
  libshm_test_arguments += '-DPLUGIN_PATH="@0@"'.format(plugin.full_path())
  libshm_test_dependencies += dependency('dl')
endif

test('libshm',
  executable('libshm_test', libshm_test_sources,
    cpp_args: libshm_test_arguments,
    dependencies: libshm_test_dependencies,
    override_options: test_options,
  ),
  depends: libshm_test_plugins,
  suite: 'libshm',
  timeout: 180,
)
