# The C library alone, for add_subdirectory() and FetchContent: link to hscm::hscm.
cmake_minimum_required(VERSION 3.13)
project(hscm LANGUAGES C)

file(GLOB_RECURSE hscm_sources CONFIGURE_DEPENDS csrc/*.c)
add_library(hscm STATIC ${hscm_sources})
add_library(hscm::hscm ALIAS hscm)
target_compile_features(hscm PUBLIC c_std_99)
target_include_directories(hscm PUBLIC csrc/include)
# internal.h exports what the public headers declare.
set_target_properties(hscm PROPERTIES C_VISIBILITY_PRESET hidden)

if(MSVC) # It has no mode for C99, and knows `restrict` only from C11 on.
  target_compile_options(hscm PRIVATE /std:c11 /fp:precise)
elseif(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(hscm PRIVATE
    -fno-fast-math -ffp-contract=off -fno-math-errno -ffunction-sections -fdata-sections
    -Wno-psabi) # only inlined functions pass vectors by value
endif()
if(MINGW) # GCC spills vectors to a stack that it has not aligned (its bug 54412).
  include(CheckCCompilerFlag)
  check_c_compiler_flag(-Wa,-muse-unaligned-vector-move hscm_has_unaligned_moves)
  if(hscm_has_unaligned_moves)
    target_compile_options(hscm PRIVATE -Wa,-muse-unaligned-vector-move)
  endif()
endif()
if(NOT WIN32 AND (UNIX OR CMAKE_C_COMPILER_ID STREQUAL "GNU"))
  target_link_libraries(hscm PUBLIC m)
endif()
