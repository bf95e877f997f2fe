# The target excita::compiled: a static library of the templates that each room's detail/instances.hpp lists, and a
# precompiled header that declares them. It is built in the consumer's project, with that project's flags.
set(EXCITA_COMPILED_ROOMS "uq;solver;io;noise;space;mesh" CACHE STRING "The rooms that excita::compiled builds in advance")

# Adds the static library in the current folder, and returns the headers that its users should precompile.
function(excita_add_compiled_library name headers_to_precompile)
  set(headers "$<$<COMPILE_LANGUAGE:CXX>:<excita/excita.hpp$<ANGLE-R>>")
  add_library(${name} STATIC EXCLUDE_FROM_ALL)
  foreach(room IN LISTS EXCITA_COMPILED_ROOMS)
    if(NOT room MATCHES "^(mesh|space|noise|solver|io|uq)$")
      message(FATAL_ERROR "EXCITA_COMPILED_ROOMS names \"${room}\". Choose from mesh, space, noise, solver, io and uq.")
    endif()
    # What it uses of these rooms is built there.
    set(declarations "#include <excita/core/detail/attributes.hpp>\n")
    foreach(lower mesh space)
      if(lower IN_LIST EXCITA_COMPILED_ROOMS AND NOT room MATCHES "${lower}|mesh|noise")
        string(APPEND declarations "#include <excita/${lower}/detail/instances.hpp>\n")
      endif()
    endforeach()
    set(source ${CMAKE_CURRENT_BINARY_DIR}/${name}_sources/${room}.cpp)
    file(CONFIGURE OUTPUT ${source} CONTENT [[
@declarations@
#undef EXCITA_INSTANCE
#define EXCITA_INSTANCE template
#include <excita/@room@/detail/instances.hpp>
]] @ONLY)
    target_sources(${name} PRIVATE ${source})
    list(APPEND headers "$<$<COMPILE_LANGUAGE:CXX>:<excita/${room}/detail/instances.hpp$<ANGLE-R>>")
  endforeach()
  # After link_libraries(excita::compiled) it would inherit the header that declares what it must define.
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF
                                           DISABLE_PRECOMPILE_HEADERS ON)
  target_link_libraries(${name} PRIVATE excita::excita)
  set(${headers_to_precompile} ${headers} PARENT_SCOPE)
endfunction()

# Called at the end of the consumer's folder, when its flags are known.
function(excita_complete_compiled_target library)
  excita_add_compiled_library(${library} headers)
  target_link_libraries(excita::compiled INTERFACE ${library})
  target_precompile_headers(excita::compiled INTERFACE ${headers})

  get_directory_property(flags COMPILE_OPTIONS)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
  string(APPEND flags " ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}}")
  if(NOT flags MATCHES "-m(arch|cpu)=")
    target_link_libraries(excita::compiled INTERFACE excita::native)
    target_link_libraries(${library} PRIVATE excita::native)
  endif()
  # A project that sets no level for the folder may still optimise its program, which must not get slow kernels.
  if(NOT flags MATCHES "(^|[ ;:])-O")
    target_compile_options(${library} PRIVATE $<$<CONFIG:>:-O2>)
  endif()
endfunction()

# Adds excita::compiled for the project in `folder`. The further argument may be GLOBAL.
function(excita_add_compiled_target folder)
  add_library(excita::compiled INTERFACE IMPORTED ${ARGN})
  target_link_libraries(excita::compiled INTERFACE excita::excita)
  # g++ forgets in a precompiled header which warnings Eigen has switched off.
  get_target_property(eigen_folders Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
  if(eigen_folders)
    target_include_directories(excita::compiled SYSTEM INTERFACE ${eigen_folders})
  endif()
  # Folders that each call find_package() each get a library.
  get_property(earlier GLOBAL PROPERTY EXCITA_COMPILED_COPIES)
  string(APPEND earlier _)
  set_property(GLOBAL PROPERTY EXCITA_COMPILED_COPIES ${earlier})
  string(LENGTH ${earlier} number)
  cmake_language(EVAL CODE
                 "cmake_language(DEFER DIRECTORY [[${folder}]] CALL excita_complete_compiled_target excita_compiled_${number})")
endfunction()
