excita_add_program(first_program SOURCES first_program.cpp LIBRARIES excita::native OPTIONS -O2)

find_package(CLI11 QUIET)
if(NOT CLI11_FOUND)
  message(WARNING "excita: the other examples need CLI11 (libcli11-dev)")
  return()
endif()

add_library(excita_example_support STATIC support/command_line.cpp support/output.cpp)
target_link_libraries(excita_example_support PRIVATE CLI11::CLI11 PUBLIC excita::excita)

file(GLOB examples CONFIGURE_DEPENDS *.cpp)
list(FILTER examples EXCLUDE REGEX "/(first_program|cluster_study|distributed_slab).cpp$")
foreach(source IN LISTS examples)
  cmake_path(GET source STEM example)
  excita_add_program(${example} SOURCES ${example}.cpp LIBRARIES excita::native excita_example_support OPTIONS -O2)
endforeach()

set(EXCITA_ATRIAL_CELL "" CACHE FILEPATH "A CellML file for the example atrial_fibrosis, in place of its built-in cell")
if(EXCITA_ATRIAL_CELL)
  excita_add_cell(atrial_fibrosis "${EXCITA_ATRIAL_CELL}" NAME UsersAtrialCell)
endif()

if(TARGET excita::mpi)
  excita_add_program(cluster_study SOURCES cluster_study.cpp LIBRARIES excita::native excita::mpi excita_example_support
                     OPTIONS -O2)
endif()
if(TARGET excita::petsc)
  excita_add_program(distributed_slab SOURCES distributed_slab.cpp LIBRARIES excita::native excita::petsc excita_example_support
                     OPTIONS -O2)
endif()
