# The HIL server, the example and the footprint images, for the board that the cross file names.
board = meson.get_external_property('board', host_machine.system() == 'windows' ? 'windows' : 'posix')
board_sources = {
  'mps2-an386': files('boards/bare.c', 'boards/cortex_m.c', 'boards/mps.c'),
  'mps3-an547': files('boards/bare.c', 'boards/cortex_m.c', 'boards/mps.c'),
  'zynq': files('boards/bare.c', 'boards/zynq.c'),
  'virt': files('boards/bare.c', 'boards/virt.c'),
  'posix': files('boards/posix.c'),
  'windows': files('boards/windows.c'),
  'qemu-ppc': files('boards/posix.c', 'boards/qemu_ppc.c'),
}[board]
bare = host_machine.system() == 'none'

firmware_args = ['-Wconversion', '-Wvla', '-ffunction-sections', '-fdata-sections', '-fno-math-errno']
boards = meson.current_source_dir() / 'boards'
link_args = []
if bare
  link_args = ['-nostartfiles', '-Wl,--gc-sections', '-L' + boards, '-T' + boards / board + '.ld']
endif

# The sources with no flag for their rounding, as in a user's own build, so that is what is tested.
core = declare_dependency(
  link_with: static_library(
    'core',
    hscm_sources,
    c_args: firmware_args,
    include_directories: hscm_include,
  ),
  compile_args: firmware_args,
  include_directories: [hscm_include, include_directories('boards')],
  link_args: link_args,
  dependencies: libm,
)

programs = {
  'hil': board_sources + files(
    'hil/covariance.c',
    'hil/finders.c',
    'hil/frame.c',
    'hil/main.c',
    'hil/meter.c',
    'hil/samples.c',
    'hil/server.c',
    'hil/session.c',
    'hil/state.c',
    'hil/steering.c',
    'hil/tracking.c',
  ),
}
if get_option('sweep') != ''
  example = board_sources + files('example/radio_simulated.c', 'example/report.c')
  example += import('fs').copyfile(get_option('sweep'), 'sweep.h')
  programs += {
    'example': example + files('example/main.c'),
    'station': example + files('example/station.c'),
  }
endif

# The functions that each image of `hscm hil --footprint` keeps.
images = {
  'subspace': ['subspace'],
  'ml': ['ml'],
  'locate': ['locate'],
  'tracker': ['tracker_init', 'tracker_feed', 'tracker_update'],
  'steer': ['steer', 'combine'],
}
foreach arithmetic : ['q15', 'f32']
  correlate = ['correlator_init', 'correlator_reset', 'accumulate_' + arithmetic]
  images += {
    arithmetic + '-correlate': correlate,
    arithmetic + '-lags': correlate + ['means_' + arithmetic, 'toeplitz_' + arithmetic],
  }
  foreach stage : ['means', 'diagonal', 'toeplitz']
    images += {arithmetic + '-' + stage: [stage + '_' + arithmetic]}
  endforeach
endforeach
if bare
  foreach name, functions : images
    programs += {name: files('footprint.c')}
  endforeach
endif

built = []
foreach name, sources : programs
  args = []
  if bare
    args += '-Wl,-Map=' + meson.current_build_dir() / name + '.map'
  endif
  if bare and name in ['example', 'station']
    args += '-Wl,--defsym=board_stack_size=6K'
  endif
  foreach function : images.get(name, [])
    args += '-Wl,--require-defined=hscm_' + function
  endforeach
  built += executable(name, sources, name_suffix: 'elf', dependencies: core, link_args: args)
endforeach
alias_target('firmware-images', built)
