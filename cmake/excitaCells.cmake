# excita_add_cell(), and the program excita-cellml behind it, which is built in the consumer's project.
set(EXCITA_CELLML_PROGRAM "" CACHE FILEPATH "An excita-cellml that is already built, as when cross-compiling")

# Adds the target excita-cellml, unless it exists, is not needed, or lacks pugixml.
function(excita_add_translator)
  get_target_property(features excita::excita INTERFACE_COMPILE_DEFINITIONS)
  if(TARGET excita-cellml OR EXCITA_CELLML_PROGRAM OR NOT features MATCHES EXCITA_HAS_PUGIXML)
    return()
  endif()
  add_executable(excita-cellml ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/excita-cellml.cpp)
  if(NOT CMAKE_PROJECT_NAME STREQUAL excita)
    set_target_properties(excita-cellml PROPERTIES EXCLUDE_FROM_ALL ON EXPORT_COMPILE_COMMANDS OFF)
  endif()
  # These replace what the consumer's folder gives its own programs. Optimising would take longer than all
  # translations together, and the translator must see NaN.
  set_target_properties(excita-cellml PROPERTIES
    INCLUDE_DIRECTORIES $<TARGET_PROPERTY:excita::excita,INTERFACE_INCLUDE_DIRECTORIES>
    COMPILE_DEFINITIONS EXCITA_HAS_PUGIXML
    COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU,Clang,AppleClang,IntelLLVM>:-O0$<SEMICOLON>-fno-fast-math>"
    LINK_LIBRARIES pugixml::pugixml
    INSTALL_RPATH_USE_LINK_PATH ON
    DISABLE_PRECOMPILE_HEADERS ON)
  target_compile_features(excita-cellml PRIVATE cxx_std_20)
endfunction()

# excita_add_cell(target file.cellml NAME Cell [POTENTIAL component.variable] [STIMULUS component.variable])
# lets the target's sources #include "Cell.hpp". That header is made anew when the file or an import changes.
function(excita_add_cell target file)
  cmake_parse_arguments(PARSE_ARGV 2 cell "" "NAME;POTENTIAL;STIMULUS" "")
  if(DEFINED cell_UNPARSED_ARGUMENTS OR DEFINED cell_KEYWORDS_MISSING_VALUES OR NOT TARGET "${target}"
     OR NOT "${cell_NAME}" MATCHES "^[A-Za-z][A-Za-z0-9_]*$")
    message(FATAL_ERROR "Write excita_add_cell(target file.cellml NAME Cell [POTENTIAL c.v] [STIMULUS c.i]), "
                        "after the target has been added. The name must be an identifier in C++.")
  endif()
  cmake_path(ABSOLUTE_PATH file NORMALIZE)
  get_source_file_property(is_generated "${file}" GENERATED)
  if(NOT EXISTS "${file}" AND NOT is_generated)
    message(FATAL_ERROR "excita_add_cell: there is no file ${file}. A relative path starts from the current folder.")
  endif()
  set(step ${target}_${cell_NAME}_header)
  if(TARGET ${step})
    message(FATAL_ERROR "excita_add_cell: ${target} already has a cell named ${cell_NAME}. Choose another NAME.")
  endif()

  excita_add_translator()
  if(EXCITA_CELLML_PROGRAM)
    set(translator "${EXCITA_CELLML_PROGRAM}")
  elseif(TARGET excita-cellml)
    set(translator excita-cellml)
  else()
    message(FATAL_ERROR "excita_add_cell needs pugixml. Install libpugixml-dev, or set pugixml_DIR, and run CMake again.")
  endif()

  set(folder "${CMAKE_CURRENT_BINARY_DIR}/${target}_cells")
  set(header "${folder}/${cell_NAME}.hpp")
  set(options "")
  if(DEFINED cell_POTENTIAL)
    list(APPEND options --potential "${cell_POTENTIAL}")
  endif()
  if(DEFINED cell_STIMULUS)
    list(APPEND options --stimulus "${cell_STIMULUS}")
  endif()
  add_custom_command(
    OUTPUT "${header}"
    COMMAND "${CMAKE_COMMAND}" -E make_directory "${folder}"
    COMMAND "${translator}" "${file}" --name ${cell_NAME} --output "${header}" --depfile "${header}.d" ${options}
    DEPENDS "${translator}" "${file}"
    DEPFILE "${header}.d"
    COMMENT "Translating ${file}"
    VERBATIM)
  # A step of its own also serves a target of another folder.
  add_custom_target(${step} DEPENDS "${header}")
  add_dependencies(${target} ${step})
  get_target_property(type ${target} TYPE)
  if(type STREQUAL INTERFACE_LIBRARY)
    target_include_directories(${target} INTERFACE "$<BUILD_INTERFACE:${folder}>")
  else()
    target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${folder}>")
  endif()
endfunction()
