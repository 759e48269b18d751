# The models do not depend on how the engine is built, so once is enough. Without spin, it skips.
if not meson.is_cross_build() and get_option('b_sanitize') == 'none'
  test('model', find_program('../../scripts/checks/models'), suite: 'model', timeout: 600)
endif
