find_package(GTest QUIET)
find_path(EXCITA_RANDOM123_INCLUDE Random123/philox.h)
if(NOT TARGET GTest::gmock_main OR NOT EXCITA_RANDOM123_INCLUDE)
  message(WARNING "excita: the tests need GoogleTest and Random123 (libgtest-dev libgmock-dev librandom123-dev)")
  return()
endif()
include(GoogleTest)

function(excita_add_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 tests "" "PREFIX" "SOURCES;LIBRARIES;OPTIONS")
  excita_add_program(${name} SOURCES ${tests_SOURCES} LIBRARIES ${tests_LIBRARIES} GTest::gmock_main
                     OPTIONS ${tests_OPTIONS})
  target_include_directories(${name} PRIVATE . ${PROJECT_SOURCE_DIR}/include)
  target_include_directories(${name} SYSTEM PRIVATE ${EXCITA_RANDOM123_INCLUDE} ${EXCITA_SPECTRA_INCLUDE})
  target_compile_features(${name} PRIVATE cxx_std_20)
  set_source_files_properties(support/files.cpp PROPERTIES COMPILE_DEFINITIONS
                              EXCITA_TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
  gtest_discover_tests(${name} TEST_PREFIX "${tests_PREFIX}" DISCOVERY_MODE PRE_TEST)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS */*_test.cpp support/*.cpp)
list(FILTER sources EXCLUDE REGEX "/(builds|cluster)/[^/]*$")
excita_add_tests(excita_tests SOURCES ${sources} LIBRARIES excita::native OPTIONS -O2 -UNDEBUG)
target_precompile_headers(excita_tests PRIVATE <Eigen/Dense> <Eigen/Sparse> <gmock/gmock.h> <filesystem> <random>)

add_subdirectory(cluster)

# The library as other builds see it.
excita_add_tests(bare_tests PREFIX Bare. SOURCES builds/any_build_test.cpp builds/missing_packages_test.cpp
                 core/pack_test.cpp LIBRARIES Eigen3::Eigen OPTIONS -O1)
excita_add_tests(wide_tests PREFIX Wide. SOURCES builds/any_build_test.cpp core/pack_test.cpp LIBRARIES excita::native
                 OPTIONS -O1 -DEXCITA_SIMD_BYTES=64 -Wno-psabi)
excita_add_tests(fast_math_tests PREFIX FastMath. SOURCES builds/any_build_test.cpp LIBRARIES excita::native
                 OPTIONS -O3 -ffast-math)
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
excita_add_tests(sanitized_tests PREFIX Sanitized. SOURCES builds/any_build_test.cpp builds/lifetime_test.cpp
                 LIBRARIES excita::native OPTIONS -O0 -UNDEBUG ${sanitizers})
target_link_options(sanitized_tests PRIVATE ${sanitizers})

get_target_property(eigen_include Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
set(script_arguments -DROOT=${PROJECT_SOURCE_DIR} -DCOMPILER=${CMAKE_CXX_COMPILER} -DEIGEN=${eigen_include})
foreach(policy None FiniteElementSpace NoiseField ReactionModel TimeIntegrator Deduced)
  add_test(NAME WrongPolicy.${policy} COMMAND ${CMAKE_COMMAND} ${script_arguments} -DWRONG=${policy} -P
                                              ${CMAKE_CURRENT_SOURCE_DIR}/compile_errors/check.cmake)
endforeach()
foreach(route Install Archive Subdirectory FetchContent)
  add_test(NAME Package.${route}
           COMMAND ${CMAKE_COMMAND} ${script_arguments} -DROUTE=${route} "-DGENERATOR=${CMAKE_GENERATOR}"
                   -DCLUSTER=$<TARGET_EXISTS:excita::petsc>
                   -DWORK=${CMAKE_CURRENT_BINARY_DIR}/package/${route} -P ${CMAKE_CURRENT_SOURCE_DIR}/package/check.cmake)
endforeach()
if(TARGET excita::petsc)
  set(cluster_includes $<TARGET_PROPERTY:excita::petsc,INTERFACE_INCLUDE_DIRECTORIES>)
endif()
add_test(NAME Docs.CodeCompiles COMMAND ${CMAKE_COMMAND} ${script_arguments} "-DCLUSTER_INCLUDES=${cluster_includes}"
                                        -P ${CMAKE_CURRENT_SOURCE_DIR}/docs.cmake)
add_test(NAME Layers.IncludeOnlyFromBelow COMMAND ${CMAKE_COMMAND} ${script_arguments} -P ${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake)
