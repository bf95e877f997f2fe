excita_add_program(first_program SOURCES first_program.cpp LIBRARIES excita::native OPTIONS -O2)

find_package(CLI11 QUIET)
if(NOT CLI11_FOUND)
  message(WARNING "excita: the other examples need CLI11 (libcli11-dev)")
  return()
endif()

add_library(excita_example_support STATIC support/command_line.cpp support/output.cpp)
target_link_libraries(excita_example_support PRIVATE CLI11::CLI11 PUBLIC excita::excita)

foreach(example barkley barkley_regimes fitzhugh_nagumo heat_energy mesh_info mitchell_schaeffer_regimes noise_error noise_fields)
  excita_add_program(${example} SOURCES ${example}.cpp LIBRARIES excita::native excita_example_support OPTIONS -O2)
endforeach()
