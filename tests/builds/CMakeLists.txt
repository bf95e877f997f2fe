# The library as other builds see it, from the headers alone.

set(fast_math -O3 -ffast-math)
if(CMAKE_CXX_COMPILER_ID MATCHES Clang)
  list(APPEND fast_math -DEXCITA_TESTS_CLANG_FAST_MATH
       $<$<VERSION_GREATER_EQUAL:$<CXX_COMPILER_VERSION>,15>:-fno-finite-math-only>)  # as the library demands
endif()
excita_add_tests(fast_math_tests PREFIX FastMath. SOURCES any_build_test.cpp LIBRARIES excita::native OPTIONS ${fast_math})
if(EXCITA_QUICK_TESTS)
  return()
endif()

# The kernels' own tests run at this machine's vector width with all the others, and here at the remaining two.
set(kernels builds/any_build_test.cpp core/pack_test.cpp random/normals_test.cpp linalg/resolvent_test.cpp
            linalg/lane_resolvent_test.cpp noise/gaussian_lattice_test.cpp)
get_target_property(native_options excita::native INTERFACE_COMPILE_OPTIONS)
string(REGEX MATCH "-m[a-z]+=native" native_flag "${native_options}")
execute_process(COMMAND ${CMAKE_CXX_COMPILER} ${native_flag} -dM -E -x c++
                        ${PROJECT_SOURCE_DIR}/include/excita/core/detail/instruction_set.hpp OUTPUT_VARIABLE macros)
string(REGEX MATCH "EXCITA_SIMD_BYTES ([0-9]+)" own_width "${macros}")
set(wide_widths 32 64)
list(REMOVE_ITEM wide_widths ${CMAKE_MATCH_1})

# No OpenMP or optional package, and on x86-64 only SSE2.
excita_test_unit(bare builds/missing_packages_test.cpp ${kernels})
excita_add_tests(bare_tests PREFIX Bare. SOURCES ${bare} LIBRARIES Eigen3::Eigen OPTIONS ${optimised})
excita_test_unit(wide ${kernels})
foreach(bytes IN LISTS wide_widths)
  excita_add_tests(wide_${bytes}_tests PREFIX Wide${bytes}. SOURCES ${wide} LIBRARIES excita::native
                   OPTIONS ${optimised} -DEXCITA_SIMD_BYTES=${bytes} -Wno-psabi)
endforeach()

excita_add_tests(optimised_tests PREFIX O2. SOURCES any_build_test.cpp LIBRARIES excita::native OPTIONS -O2)
