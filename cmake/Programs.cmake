# What the project's own tests, examples and benchmarks share. None of it reaches a consumer.
set(CMAKE_CXX_EXTENSIONS OFF)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

find_program(EXCITA_CCACHE ccache)
if(EXCITA_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER
      ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 CCACHE_DEPEND=1
      CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime ${EXCITA_CCACHE})
endif()

set(excita_warnings -Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${EXCITA_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  list(APPEND excita_warnings -Wno-psabi)
endif()
# The anonymous namespaces of united test files are as private as any.
list(APPEND excita_warnings $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

function(excita_add_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program "" "" "SOURCES;LIBRARIES;OPTIONS")
  add_executable(${name} ${program_SOURCES})
  target_link_libraries(${name} PRIVATE ${program_LIBRARIES})
  target_compile_options(${name} PRIVATE ${excita_warnings} ${program_OPTIONS})
endfunction()
