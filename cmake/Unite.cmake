# excita_unite(OUTPUT FOLDER FILE...) writes one source file that holds the others, each in a namespace. Their
# shared templates are then compiled once, and not in each. FOLDER must be on the include path.
function(excita_unite output folder)
  set(includes "")
  set(bodies "")
  foreach(file IN LISTS ARGN)
    file(STRINGS ${folder}/${file} own_includes REGEX "^#include")
    list(APPEND includes ${own_includes})
    string(MAKE_C_IDENTIFIER ${file} name)
    string(APPEND bodies "namespace ${name} {\n#include \"${file}\"  // NOLINT\n}\n")
  endforeach()
  list(REMOVE_DUPLICATES includes)
  list(JOIN includes "\n" includes)
  file(CONFIGURE OUTPUT ${output} CONTENT "${includes}\n${bodies}" @ONLY)
endfunction()

if(CMAKE_SCRIPT_MODE_FILE)
  excita_unite(${OUTPUT} . ${FILES})
endif()
