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

# These checks take the address of every pack, which then stays in memory: kernels run ten times slower again. So
# only the tests that are not optimised have them. In the others ASan still catches each bad access.
if(EXCITA_SANITIZE MATCHES undefined)
  list(APPEND optimised -fno-sanitize=null,pointer-overflow,object-size,vptr,alignment)
endif()
if(EXCITA_SANITIZE MATCHES address)
  list(APPEND optimised -fno-sanitize-address-use-after-scope)
endif()

# Instrumented code is large. Less inlining and a simpler choice of instructions shorten its build and keep every check.
list(APPEND optimised "SHELL:-mllvm -inline-threshold=25" "SHELL:-mllvm -inlinehint-threshold=50" "SHELL:-mllvm -fast-isel")
