option(EXCITA_QUICK_TESTS "Build only a few tests that reach every room, to try a toolchain" OFF)
set(EXCITA_GOOGLETEST_SOURCE "" CACHE PATH "GoogleTest's sources, if the installed one is for another standard library")
if(EXCITA_GOOGLETEST_SOURCE)
  set(INSTALL_GTEST OFF)
  add_subdirectory(${EXCITA_GOOGLETEST_SOURCE} googletest EXCLUDE_FROM_ALL)
else()
  find_package(GTest QUIET)
endif()
find_path(EXCITA_RANDOM123_INCLUDE Random123/philox.h)
if(NOT TARGET GTest::gmock_main OR NOT EXCITA_RANDOM123_INCLUDE)
  message(WARNING "excita: the tests need GoogleTest and Random123 (libgtest-dev libgmock-dev librandom123-dev)")
  return()
endif()
include(GoogleTest)
include(${PROJECT_SOURCE_DIR}/cmake/Unite.cmake)

include_directories(. ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/examples)
include_directories(SYSTEM ${EXCITA_RANDOM123_INCLUDE} ${EXCITA_SPECTRA_INCLUDE})
set(CMAKE_CXX_STANDARD 20)
# Quick to compile and to run.
set(optimised -O1 -UNDEBUG)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Two passes of -O2: one fuses multiplications and additions, and without the other packs stay in memory and
  # kernels take ten times as long. The rest cost much time and gain the tests little.
  list(APPEND optimised -fexpensive-optimizations -fenable-tree-cunrolli -fno-inline-functions-called-once
       -fno-tree-dominator-opts -fno-thread-jumps -fno-ipa-modref -fno-tree-bit-ccp -fno-tree-pta)
endif()
include(sanitizers.cmake)
if(EXCITA_QUICK_TESTS)
  set(optimised -O0 -UNDEBUG)
  set(EXCITA_COMPILED_ROOMS mesh)  # too few programs share the others
endif()

# The tests are a consumer of excita::compiled with flags of their own.
excita_add_compiled_library(test_library precompiled_headers)
target_compile_options(test_library PRIVATE ${excita_warnings} ${optimised})
target_link_libraries(test_library PRIVATE excita::native)

# For programs that cannot share the precompiled header below.
list(TRANSFORM EXCITA_COMPILED_ROOMS REPLACE ".+" "SHELL:-include excita/\\0/detail/instances.hpp" OUTPUT_VARIABLE declare_instances)

add_library(test_support STATIC support/files.cpp support/dense.cpp)
target_compile_options(test_support PRIVATE ${excita_warnings} ${optimised})
target_compile_definitions(test_support PRIVATE EXCITA_TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC excita::native test_library)

# Sets `name` to a source file that unites those which match the patterns, which start from this folder, and
# are not listed after EXCEPT.
function(excita_test_unit name)
  set(folder ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  cmake_parse_arguments(PARSE_ARGV 1 unit "" "" EXCEPT)
  list(TRANSFORM unit_UNPARSED_ARGUMENTS PREPEND ${folder}/ OUTPUT_VARIABLE patterns)
  file(GLOB files RELATIVE ${folder} CONFIGURE_DEPENDS ${patterns})
  list(REMOVE_ITEM files ${unit_EXCEPT})
  set_property(DIRECTORY ${folder} APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  excita_unite(${CMAKE_CURRENT_BINARY_DIR}/units/${name}.cpp ${folder} ${files})
  set(${name} ${CMAKE_CURRENT_BINARY_DIR}/units/${name}.cpp PARENT_SCOPE)
  set(united ${united} ${files} PARENT_SCOPE)
endfunction()

function(excita_add_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 tests "" "PREFIX" "SOURCES;LIBRARIES;OPTIONS")
  excita_add_program(${name} SOURCES ${tests_SOURCES} LIBRARIES ${tests_LIBRARIES} GTest::gmock_main
                     OPTIONS ${tests_OPTIONS})
  gtest_discover_tests(${name} TEST_PREFIX "${tests_PREFIX}" DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
endfunction()

if(EXCITA_QUICK_TESTS)
  excita_test_unit(numbers core/pack_test.cpp io/from_chars_test.cpp)
  excita_add_tests(number_tests SOURCES ${numbers} LIBRARIES excita::native OPTIONS ${optimised})
else()
  include(units.cmake)
endif()
add_subdirectory(cluster)
if(EXCITA_SANITIZE)
  return()
endif()

excita_add_program(released SOURCES released/program/main.cpp LIBRARIES test_support
                   OPTIONS -O0 -UNDEBUG ${declare_instances})
add_test(NAME Released.ProgramRunsAndStoredFilesOpen
         COMMAND released ${CMAKE_CURRENT_SOURCE_DIR}/released/stored ${CMAKE_CURRENT_BINARY_DIR}/released_scratch)

add_subdirectory(builds)  # last, as its short compilations fill the gaps

get_target_property(eigen_include Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
set(script_arguments -DROOT=${PROJECT_SOURCE_DIR} -DCOMPILER=${CMAKE_CXX_COMPILER} -DEIGEN=${eigen_include}
                     "-DFLAGS=${CMAKE_CXX_FLAGS}")
add_test(NAME WrongRates.GiveTheRemedy COMMAND ${CMAKE_COMMAND} ${script_arguments} -P
                                               ${CMAKE_CURRENT_SOURCE_DIR}/compile_errors/rates.cmake)
add_test(NAME FastMath.GuardsWorkOrTheBuildNamesTheFlag COMMAND ${CMAKE_COMMAND} ${script_arguments} -P
                                                                ${CMAKE_CURRENT_SOURCE_DIR}/builds/fast_math.cmake)
add_test(NAME Package.SaysWhatIsMissing COMMAND ${CMAKE_COMMAND} ${script_arguments} "-DGENERATOR=${CMAKE_GENERATOR}"
                                                -P ${CMAKE_CURRENT_SOURCE_DIR}/package/requests.cmake)
if(EXCITA_QUICK_TESTS)
  return()
endif()

add_test(NAME WrongPolicies.GiveOneSentenceEach COMMAND ${CMAKE_COMMAND} ${script_arguments} -DCASES=wrong_policy.cpp -P
                                                        ${CMAKE_CURRENT_SOURCE_DIR}/compile_errors/check.cmake)
foreach(route Install Archive Subdirectory FetchContent)
  add_test(NAME Package.${route}
           COMMAND ${CMAKE_COMMAND} ${script_arguments} -DROUTE=${route} "-DGENERATOR=${CMAKE_GENERATOR}"
                   -DCLUSTER=$<TARGET_EXISTS:excita::petsc>
                   -DWORK=${CMAKE_CURRENT_BINARY_DIR}/package/${route} -P ${CMAKE_CURRENT_SOURCE_DIR}/package/check.cmake)
endforeach()
if(TARGET excita::petsc)
  set(cluster_includes $<TARGET_PROPERTY:excita::petsc,INTERFACE_INCLUDE_DIRECTORIES>)
  add_test(NAME Distributed.WhatCannotRunGivesOneSentence
           COMMAND ${CMAKE_COMMAND} ${script_arguments} -DCASES=on_ranks.cpp "-DCLUSTER_INCLUDES=${cluster_includes}"
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/compile_errors/check.cmake)
  set_tests_properties(Distributed.WhatCannotRunGivesOneSentence PROPERTIES COST 40)
endif()
add_test(NAME Docs.CodeCompiles COMMAND ${CMAKE_COMMAND} ${script_arguments} "-DCLUSTER_INCLUDES=${cluster_includes}"
                                        -P ${CMAKE_CURRENT_SOURCE_DIR}/docs.cmake)
# Those that compile go first, so that no core waits for one at the end. Large pages spare a compiler page faults.
set_tests_properties(Docs.CodeCompiles Package.Install Package.Archive Package.Subdirectory Package.FetchContent
                     PROPERTIES COST 40 ENVIRONMENT GLIBC_TUNABLES=glibc.malloc.hugetlb=1)
add_test(NAME Released.HeadersStay COMMAND ${CMAKE_COMMAND} ${script_arguments} -P
                                           ${CMAKE_CURRENT_SOURCE_DIR}/released/headers.cmake)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
  add_test(NAME Widths.FilesThatDifferFailToLink COMMAND ${CMAKE_COMMAND} ${script_arguments} -P
                                                         ${CMAKE_CURRENT_SOURCE_DIR}/builds/mixed_widths.cmake)
endif()
add_test(NAME Layers.IncludeOnlyFromBelow COMMAND ${CMAKE_COMMAND} ${script_arguments} -P ${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake)
