# What a user on Windows meets: the public headers beside <windows.h>, and the command.
foreach language : ['c', 'cpp']
  test('headers in ' + language, find_program('check-headers'),
    args: [language, meson.get_compiler(language).cmd_array()],
    suite: 'windows',
    timeout: 120,
  )
endforeach
