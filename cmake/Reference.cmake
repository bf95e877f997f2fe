# The target `reference` writes the reference of the public names to reference/html in the build folder.
find_package(Doxygen QUIET)
if(NOT DOXYGEN_FOUND)
  return()
endif()

set(DOXYGEN_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/reference)
set(DOXYGEN_EXCLUDE_SYMBOLS detail)
# The first has the Solver that only reports a wrong policy.
set(DOXYGEN_EXCLUDE_PATTERNS */policy_check.hpp */instances.hpp */instruction_set.hpp)
# Public classes inherit public members from two in detail, which a filter lifts out of it.
set(DOXYGEN_INPUT_FILTER "sed -E -f '${CMAKE_CURRENT_LIST_DIR}/reference.sed'")
set(DOXYGEN_PREDEFINED EXCITA_RARE= EXCITA_ENTRY= EXCITA_LAZY= EXCITA_INLINE=inline)
set(DOXYGEN_STRIP_FROM_PATH ${PROJECT_SOURCE_DIR}/include)
set(DOXYGEN_STRIP_FROM_INC_PATH ${PROJECT_SOURCE_DIR}/include)
# Many names need no comment, and the comments are plain text full of formulas.
foreach(option EXTRACT_ALL JAVADOC_AUTOBRIEF MACRO_EXPANSION EXPAND_ONLY_PREDEF HIDE_SCOPE_NAMES GENERATE_TREEVIEW
               INLINE_INHERITED_MEMB QUIET)
  set(DOXYGEN_${option} YES)
endforeach()
foreach(option HAVE_DOT SORT_MEMBER_DOCS)
  set(DOXYGEN_${option} NO)
endforeach()
doxygen_add_docs(reference ${PROJECT_SOURCE_DIR}/include COMMENT "Writing reference/html/index.html")
