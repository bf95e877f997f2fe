# The tests of each room, and the precompiled header that they share.

# One precompiled header serves all optimised tests. CMake would mark it as a system header, which hides the
# library's warnings. g++ 12 then forgets that its intrinsics may say `x = x`, and has to be told.
set(CMAKE_PCH_PROLOGUE "")
set(beside_header $<$<AND:$<CXX_COMPILER_ID:GNU>,$<VERSION_LESS:$<CXX_COMPILER_VERSION>,13>>:-Wno-init-self>
                  "$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")  # for ccache
add_library(test_header OBJECT support/allocations.cpp)
target_compile_options(test_header PRIVATE ${excita_warnings} ${optimised} ${beside_header})
target_link_libraries(test_header PRIVATE excita::native GTest::gmock)
target_precompile_headers(test_header PRIVATE ${precompiled_headers} <gmock/gmock.h> <random>)

function(excita_use_test_header name)
  target_compile_options(${name} PRIVATE ${optimised} ${beside_header})
  target_precompile_headers(${name} REUSE_FROM test_header)
  target_link_libraries(${name} PRIVATE test_header test_support)
endfunction()

# Files that use the same solvers share a unit, and no unit takes its compiler beyond 4 GB.
set(of_hearts mesh/heart_test.cpp mesh/purkinje_test.cpp model/mixed_cells_test.cpp observe/resolution_test.cpp
              solver/delays_test.cpp space/heart_anatomy_test.cpp)
set(of_rhythms io/ecg_picture_test.cpp observe/ecg_intervals_test.cpp observe/fibrillation_test.cpp
               observe/lead_fields_test.cpp uq/fibrosis_test.cpp)
set(of_chances uq/stopping_test.cpp uq/rare_event_test.cpp noise/coloured_test.cpp noise/combined_noise_test.cpp
               noise/channel_noise_test.cpp)
set(by_topic ${of_hearts} ${of_rhythms} ${of_chances})
excita_test_unit(hearts ${of_hearts})
excita_test_unit(rhythms ${of_rhythms})
excita_test_unit(chances ${of_chances})
excita_test_unit(integrators integrator/*_test.cpp)
excita_test_unit(solvers solver/*_test.cpp EXCEPT ${by_topic})
excita_test_unit(spaces space/*_test.cpp linalg/*_test.cpp EXCEPT ${by_topic})
excita_test_unit(cells model/*_test.cpp spacetime/*_test.cpp EXCEPT ${by_topic})
excita_test_unit(studies uq/*_test.cpp EXCEPT ${by_topic})
excita_test_unit(signals observe/*_test.cpp noise/*_test.cpp random/*_test.cpp EXCEPT ${by_topic})
excita_test_unit(files io/*_test.cpp mesh/*_test.cpp core/*_test.cpp EXCEPT ${by_topic})
excita_add_tests(excita_tests SOURCES ${integrators} ${solvers} ${studies} ${chances} ${spaces} ${cells} ${signals} ${files}
                                      ${hearts} ${rhythms})
excita_use_test_header(excita_tests)

# A program for each file, built only on demand.
foreach(file IN LISTS united)
  cmake_path(GET file STEM name)
  excita_add_program(${name} SOURCES ${file} LIBRARIES GTest::gmock_main)
  excita_use_test_header(${name})
  set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON)
endforeach()

# Many types on small meshes: optimising would cost more than it saves.
foreach(name pairs_test own_policies_test all_noises_test tissues_test)
  excita_test_unit(${name} composition/${name}.cpp)
  excita_add_tests(${name} SOURCES ${${name}} LIBRARIES test_support OPTIONS -O0 -UNDEBUG ${declare_instances})
endforeach()

add_subdirectory(cellml)

file(GLOB left_out RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(REMOVE_ITEM left_out ${united})
list(FILTER left_out EXCLUDE REGEX "^(builds|cellml|cluster)/")
if(left_out)
  message(FATAL_ERROR "No unit holds ${left_out}. Add its folder to one.")
endif()
