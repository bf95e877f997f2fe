# A wrong policy gives one short error that names its concept. With WRONG=None the twin compiles.
execute_process(
  COMMAND ${COMPILER} -std=c++20 -fsyntax-only -I${ROOT}/include -isystem ${EIGEN} -DWRONG_${WRONG}
          ${CMAKE_CURRENT_LIST_DIR}/wrong_policy.cpp
  RESULT_VARIABLE status
  ERROR_VARIABLE output)
if(WRONG STREQUAL None)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "The twin does not compile:\n${output}")
  endif()
  return()
endif()

string(REPLACE Deduced ReactionModel concept ${WRONG})
string(REPLACE ";" "," output "${output}")
string(REGEX MATCHALL "error: [^\n]*" errors "${output}")
string(REGEX MATCHALL "\n" lines "${output}")
list(LENGTH errors num_errors)
list(LENGTH lines num_lines)
if(NOT num_errors EQUAL 1 OR NOT errors MATCHES "must be a ${concept}" OR num_lines GREATER 60)
  message(FATAL_ERROR "Expected one short error about ${concept}, got ${num_errors} in ${num_lines} lines:\n${output}")
endif()
