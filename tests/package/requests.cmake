# What find_package(excita) answers when something is missing, and with other versions of Eigen.
set(work ${CMAKE_CURRENT_BINARY_DIR}/package/requests)
file(REMOVE_RECURSE ${work})
set(configure ${CMAKE_COMMAND} -G ${GENERATOR} -DCMAKE_CXX_COMPILER=${COMPILER} -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON
              -DCMAKE_DISABLE_FIND_PACKAGE_OpenMP=ON)
execute_process(COMMAND ${configure} -S ${ROOT} -B ${work}/library -DEXCITA_BUILD_TESTS=OFF -DEXCITA_BUILD_EXAMPLES=OFF
                        -DEXCITA_BUILD_BENCHMARKS=OFF OUTPUT_QUIET COMMAND_ERROR_IS_FATAL ANY)
execute_process(COMMAND ${CMAKE_COMMAND} --install ${work}/library --prefix ${work}/prefix OUTPUT_QUIET COMMAND_ERROR_IS_FATAL ANY)

# A project of these commands must print something that matches `answer`, and no warning.
function(expect commands answer)
  file(WRITE ${work}/source/CMakeLists.txt "cmake_minimum_required(VERSION 3.21)\nproject(consumer CXX)\n${commands}\n"
             [[message(STATUS "found: ${excita_FOUND}")]])
  execute_process(COMMAND ${configure} -S ${work}/source -B ${work}/consumer --no-warn-unused-cli -U Eigen3_DIR -U EXCITA_*
                          -Dexcita_ROOT=${work}/prefix OUTPUT_VARIABLE output ERROR_VARIABLE output)
  string(REGEX REPLACE "[ \n]+" " " words "${output}")
  if(NOT words MATCHES "${answer}" OR words MATCHES "CMake Warning")
    message(SEND_ERROR "${commands}\nshould answer \"${answer}\" without a warning, but gave:\n${output}")
  endif()
endfunction()

set(found "found: (1|TRUE).*Generating done")
set(not_found "found: (0|FALSE).*Generating done")
expect("find_package(excita REQUIRED COMPONENTS native compiled OPTIONAL_COMPONENTS mpi)" ${found})
expect("find_package(excita REQUIRED COMPONENTS mpi)" "lacks the component mpi. Install libopenmpi-dev")
expect("find_package(excita REQUIRED)\nfind_package(excita QUIET COMPONENTS petsc)" ${not_found})

set(no_headers "set(CMAKE_FIND_ROOT_PATH ${work}/source)\nset(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)")
expect("${no_headers}\nfind_package(excita QUIET)" ${not_found})
expect("${no_headers}\nfind_package(excita REQUIRED)" "needs Spectra 1.0")

include(CMakePackageConfigHelpers)
set(versions 5.0.1 3.3.9)
set(answers ${found} "needs Eigen 3.4")
foreach(version answer IN ZIP_LISTS versions answers)
  set(folder ${work}/eigen_${version})
  file(WRITE ${folder}/Eigen3Config.cmake "add_library(Eigen3::Eigen INTERFACE IMPORTED)")
  write_basic_package_version_file(${folder}/Eigen3ConfigVersion.cmake VERSION ${version} COMPATIBILITY SameMajorVersion
                                   ARCH_INDEPENDENT)
  expect("set(Eigen3_DIR ${folder})\nfind_package(excita REQUIRED)" ${answer})
endforeach()
