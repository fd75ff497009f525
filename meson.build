project(
  'hscm',
  'c',
  version: '0.3.0',
  meson_version: '>=1.1',
  default_options: ['c_std=c99', 'buildtype=release', 'warning_level=2', 'default_library=static'],
)

subdir('csrc')
if get_option('python')
  subdir('hscm')
endif
if get_option('firmware')
  subdir('firmware')
endif
