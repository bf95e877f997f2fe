cmake_minimum_required(VERSION 3.21)
project(
  excita
  VERSION 0.1.0
  DESCRIPTION "Finite elements for excitable media under noise and uncertainty"
  LANGUAGES CXX)

option(EXCITA_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(EXCITA_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(EXCITA_BUILD_BENCHMARKS "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(EXCITA_INSTALL "Add the install and package rules" ${PROJECT_IS_TOP_LEVEL})
option(EXCITA_WERROR "Treat warnings in the project's own programs as errors" OFF)

add_library(excita INTERFACE)
add_library(excita::excita ALIAS excita)
target_compile_features(excita INTERFACE cxx_std_20)
target_include_directories(excita INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)

add_library(excita_native INTERFACE)
add_library(excita::native ALIAS excita_native)
set_target_properties(excita_native PROPERTIES EXPORT_NAME native)
target_link_libraries(excita_native INTERFACE excita)
target_compile_options(excita_native INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-march=native>)

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 3.4 REQUIRED NO_MODULE)
endif()
include(cmake/excitaDependencies.cmake)
excita_link_dependencies(excita)
excita_add_cluster_targets(GLOBAL)

if(EXCITA_INSTALL)
  include(cmake/Install.cmake)
endif()
if(EXCITA_BUILD_TESTS OR EXCITA_BUILD_EXAMPLES OR EXCITA_BUILD_BENCHMARKS)
  include(cmake/Programs.cmake)
endif()
if(EXCITA_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(EXCITA_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(EXCITA_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
