# What a user on Windows meets: the public headers beside <windows.h>, and the command.
foreach language : ['c', 'cpp']
  test('headers in ' + language, find_program('check-headers'),
    args: [language, meson.get_compiler(language).cmd_array()],
    suite: 'windows',
    timeout: 120,
  )
endforeach

if build_tools
  test('command', find_program('python3'),
    args: ['-m', 'unittest', 'test_command'],
    workdir: meson.current_source_dir(),
    env: {
      'SHMTREE': meson.current_source_dir() / 'shmtree',
      'SHMTREE_EXE': shmtree_command.full_path(),
      'PYTHONPATH': meson.project_source_root() / 'tests/command',
      'PYTHONDONTWRITEBYTECODE': '1',
    },
    depends: shmtree_command,
    suite: 'windows',
    timeout: 300,
  )
endif
