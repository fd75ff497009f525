cc = meson.get_compiler('c')
libm = cc.find_library('m', required: false)
hscm_installs = not get_option('python') and not meson.is_subproject()
hscm_include = include_directories('include')
# MSVC has no mode for C99, and knows `restrict` only from C11 on.
hscm_msvc = cc.get_argument_syntax() == 'msvc'

hscm_sources = files(
  'array/bearings.c',
  'array/geometry.c',
  'array/network.c',
  'array/response.c',
  'array/triangles.c',
  'base.c',
  'correlation/correlate.c',
  'correlation/stream.c',
  'correlation/stream_convert.c',
  'correlation/stream_dc.c',
  'directions/algebra.c',
  'directions/cholesky.c',
  'directions/eigen.c',
  'directions/esprit.c',
  'directions/music.c',
  'directions/product.c',
  'directions/subspace.c',
  'gains/belief.c',
  'gains/calibrate.c',
  'gains/equations.c',
  'gains/learner.c',
  'gains/phases.c',
  'kernels/avx2.c',
  'kernels/avx512.c',
  'kernels/dsp.c',
  'kernels/helium.c',
  'kernels/neon.c',
  'kernels/planes.c',
  'kernels/portable.c',
  'ml/blocks/antennas.c',
  'ml/blocks/blocks.c',
  'ml/blocks/chains.c',
  'ml/blocks/curvature.c',
  'ml/blocks/direction.c',
  'ml/blocks/link.c',
  'ml/blocks/power.c',
  'ml/blocks/swings.c',
  'ml/blocks/width.c',
  'ml/covariance.c',
  'ml/likelihood/fit.c',
  'ml/likelihood/lattice.c',
  'ml/likelihood/likelihood.c',
  'ml/likelihood/residual.c',
  'ml/likelihood/scan.c',
  'ml/likelihood/survey.c',
  'ml/likelihood/sweep.c',
  'ml/likelihood/terms.c',
  'ml/likelihood/trust.c',
  'ml/locate.c',
  'ml/ml.c',
  'ml/model.c',
  'ml/moves/aliases.c',
  'ml/moves/cues.c',
  'ml/moves/echoes.c',
  'ml/moves/merging.c',
  'ml/moves/parting.c',
  'ml/moves/prune.c',
  'ml/moves/receiver.c',
  'ml/moves/shapes.c',
  'ml/moves/sources.c',
  'ml/moves/unsteady.c',
  'ml/search/best.c',
  'ml/search/describe.c',
  'ml/search/diagnosis.c',
  'ml/search/evidence.c',
  'ml/search/listing.c',
  'ml/search/open.c',
  'ml/search/report.c',
  'ml/search/search.c',
  'ml/search/start.c',
  'ml/workspace.c',
  'reconstruction/f32.c',
  'reconstruction/operator.c',
  'reconstruction/q15.c',
  'reconstruction/shared.c',
  'steer/climb.c',
  'steer/combiner.c',
  'steer/hermitian.c',
  'steer/modes.c',
  'steer/phases.c',
  'steer/rate.c',
  'steer/refit.c',
  'steer/shifters.c',
  'steer/steer.c',
  'steer/waveforms.c',
  'tracker/beams.c',
  'tracker/feed.c',
  'tracker/filter.c',
  'tracker/scene.c',
  'tracker/tracker.c',
)

hscm_library = library(
  'hscm',
  hscm_sources,
  c_args: cc.get_supported_arguments(
    ['-Wconversion', '-Wvla', '-Wno-psabi'], # only inlined functions pass vectors by value
    ['-fno-fast-math', '-ffp-contract=off', '-fno-math-errno'],
    ['-ffunction-sections', '-fdata-sections'], # so that a Q15 program can drop all floating point
    # On Windows, GCC spills vectors to a stack that it has not aligned (its bug 54412).
    host_machine.system() == 'windows' ? ['-Wa,-muse-unaligned-vector-move'] : [],
  ) + (get_option('python') ? ['-DHSCM_EXPORT_NOTHING'] : []),
  gnu_symbol_visibility: 'hidden', # internal.h exports what the public headers declare
  include_directories: hscm_include,
  dependencies: libm,
  override_options: hscm_msvc ? ['c_std=c11'] : [],
  version: meson.project_version(),
  install: hscm_installs,
)
hscm_dep = declare_dependency(
  link_with: hscm_library,
  include_directories: hscm_include,
  dependencies: libm,
)
meson.override_dependency('hscm', hscm_dep)

if hscm_installs
  install_subdir('include/hscm', install_dir: get_option('includedir'))
  import('pkgconfig').generate(hscm_library, description: 'Directions of arrival for hybrid arrays')
endif
