cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)
enable_testing()

if(EXCITA_FOLDER)
  add_subdirectory(${EXCITA_FOLDER} excita)
elseif(EXCITA_URL)
  # As if this project had fetched its own Eigen first.
  add_library(own_eigen INTERFACE)
  add_library(Eigen3::Eigen ALIAS own_eigen)
  find_path(eigen_include Eigen/Core PATH_SUFFIXES eigen3 REQUIRED)
  target_include_directories(own_eigen INTERFACE ${eigen_include})
  set(CMAKE_DISABLE_FIND_PACKAGE_Eigen3 ON)

  include(FetchContent)
  FetchContent_Declare(excita GIT_REPOSITORY ${EXCITA_URL} GIT_TAG main)
  FetchContent_MakeAvailable(excita)
else()
  find_package(excita 0.1 REQUIRED)
  find_package(excita REQUIRED)
endif()

if(NOT TARGET excita::native)
  message(FATAL_ERROR "excita::native is missing")
endif()
if(EXPECT_CLUSTER)
  add_executable(cluster EXCLUDE_FROM_ALL cluster.cpp)
  set_target_properties(cluster PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  target_link_libraries(cluster PRIVATE excita::petsc)
endif()
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE excita::excita)

add_executable(cell cell.cpp)
set_target_properties(cell PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(cell PRIVATE excita::excita)
excita_add_cell(cell ../../cellml/cells/squid.cellml NAME Squid)

link_libraries(excita::compiled)  # for the rest of the folder, where its own library is built too
add_executable(precompiled EXCLUDE_FROM_ALL precompiled.cpp)
set_target_properties(precompiled PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
# This comes after excita, and must still reach the library: otherwise the program would not link.
set(CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS} -DEXCITA_SIMD_BYTES=16")
