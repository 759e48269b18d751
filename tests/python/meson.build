# The module is run from the source tree, on the library just built.
can_run_python = not meson.is_cross_build() and get_option('b_sanitize') != 'thread'
if not can_run_python
  subdir_done()
endif

module_python = find_program('/usr/bin/python3', 'python3')
module_library = shmtree_library.get_shared_lib()
module_environment = environment({
  'PYTHONDONTWRITEBYTECODE': '1',
  'PYTHONPATH': meson.project_source_root() / 'tools' / 'python',
  'SHMTREE_LIBRARY': module_library.full_path(),
})

if get_option('b_sanitize').contains('address')
  # ASan has to be loaded first, and finds the C++ runtime's throw only if that is loaded with it.
  foreach runtime : ['libasan.so', 'libstdc++.so']
    found = run_command(cpp.cmd_array(), '-print-file-name=' + runtime, check: true)
    module_environment.append('LD_PRELOAD', found.stdout().strip())
  endforeach
  # The interpreter leaves much to the end of the process, and hides small buffers in its own pools.
  module_environment.set('ASAN_OPTIONS', 'detect_leaks=0')
  module_environment.set('PYTHONMALLOC', 'malloc')
endif

test('Python module', module_python,
  args: ['-m', 'unittest', 'discover', '--start-directory', meson.current_source_dir()],
  depends: module_library,
  env: module_environment,
  suite: 'python',
  timeout: 180,
)
