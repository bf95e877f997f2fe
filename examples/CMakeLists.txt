excita_add_program(first_program SOURCES first_program.cpp LIBRARIES excita::native OPTIONS -O2)

find_package(CLI11 QUIET)
if(NOT CLI11_FOUND)
  message(WARNING "excita: the other examples need CLI11 (libcli11-dev)")
  return()
endif()

add_library(excita_command_line STATIC support/command_line.cpp)
target_link_libraries(excita_command_line PRIVATE CLI11::CLI11)
target_compile_features(excita_command_line PUBLIC cxx_std_20)

foreach(example barkley)
  excita_add_program(${example} SOURCES ${example}.cpp LIBRARIES excita::native excita_command_line OPTIONS -O2)
endforeach()
