# Applies EXCITA_SANITIZE to every target in this folder and below.
set(EXCITA_SANITIZE "" CACHE STRING "Build the tests with these sanitizers: address,undefined or thread")
if(NOT EXCITA_SANITIZE)
  return()
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES Clang)
  message(FATAL_ERROR "EXCITA_SANITIZE needs clang, whose OpenMP runtime works with the sanitizers. Set CXX=clang++.")
endif()

# The ignore list and the last option, which skips a slow pass, only shorten the build.
add_compile_options(-fsanitize=${EXCITA_SANITIZE} -fno-sanitize-recover=all
                    -fsanitize-ignorelist=${CMAKE_CURRENT_LIST_DIR}/sanitizers_ignore.txt "SHELL:-mllvm -openmp-opt-disable")
add_compile_definitions(EXCITA_TESTS_SANITIZED)
add_link_options(-fsanitize=${EXCITA_SANITIZE})
