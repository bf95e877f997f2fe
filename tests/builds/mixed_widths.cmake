# Two files link if they are built for one vector width, and otherwise the linker names the remedy. With a shared
# library the program names it as it starts, before any vector instruction.
set(work ${CMAKE_CURRENT_BINARY_DIR}/mixed_widths)
file(WRITE ${work}/main.cpp "#include <excita/core/pack.hpp>\nint other();\nint main() { return other(); }\n")
file(WRITE ${work}/other.cpp "#include <excita/core/pack.hpp>\n[[gnu::visibility(\"default\")]] int other() { return 0; }\n")
set(sse -march=x86-64)
set(avx2 -march=x86-64-v3)
set(avx512 -march=x86-64-v4)
set(narrowed -march=x86-64-v4 -DEXCITA_SIMD_BYTES=32)
set(builds sse avx2 avx512 narrowed)

function(expect_refusal_of_different first second remedy)
  if(first STREQUAL second AND failed)
    message(SEND_ERROR "Two files for ${first} were refused:\n${complaint}")
  elseif(NOT first STREQUAL second AND NOT (failed AND complaint MATCHES "${remedy}"))
    message(SEND_ERROR "Files for ${first} and ${second} were not refused with \"${remedy}\":\n${complaint}")
  endif()
endfunction()

foreach(build IN LISTS builds)
  set(compile ${COMPILER} -std=c++20 -O2 ${${build}} -I${ROOT}/include)
  foreach(job "-c;main.cpp;-o;main_${build}.o" "-c;-fPIC;-fvisibility=hidden;other.cpp;-o;other_${build}.o"
              "-shared;other_${build}.o;-o;other_${build}.so")
    execute_process(COMMAND ${compile} ${job} WORKING_DIRECTORY ${work} COMMAND_ERROR_IS_FATAL ANY)
  endforeach()
endforeach()
foreach(first IN LISTS builds)
  foreach(second IN LISTS builds)
    execute_process(COMMAND ${COMPILER} main_${first}.o other_${second}.o -o linked WORKING_DIRECTORY ${work}
                    RESULT_VARIABLE failed ERROR_VARIABLE complaint)
    expect_refusal_of_different(${first} ${second} "excita_needs_the_same")
    execute_process(COMMAND ${COMPILER} main_${first}.o ${work}/other_${second}.so -o linked WORKING_DIRECTORY ${work}
                    COMMAND_ERROR_IS_FATAL ANY)
    execute_process(COMMAND ${work}/linked RESULT_VARIABLE failed ERROR_VARIABLE complaint)
    expect_refusal_of_different(${first} ${second} "shared library.*the same -march")
  endforeach()
endforeach()
