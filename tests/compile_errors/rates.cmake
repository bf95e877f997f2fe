# Compiles rate.cpp with one statement at a time. A wrong one must draw one short error, which comes with the remedy.
separate_arguments(FLAGS)
set(ENV{LC_ALL} C)

function(expect statement remedy)
  execute_process(COMMAND ${COMPILER} -std=c++20 ${FLAGS} -fsyntax-only -I${ROOT}/include "-DSTATEMENT=${statement}"
                          ${CMAKE_CURRENT_LIST_DIR}/rate.cpp ERROR_VARIABLE output)
  string(REGEX MATCHALL " error: " errors "${output}")
  list(LENGTH errors num_errors)
  string(LENGTH "${output}" length)
  if(NOT num_errors EQUAL 1 OR NOT output MATCHES "${remedy}" OR length GREATER 6000)
    message(SEND_ERROR "\"${statement}\" should draw one short error with \"${remedy}\", but drew:\n${output}")
  endif()
endfunction()

expect("f = std::exp(u) + std::pow(u, 2) + std::pow(2.0, u) + std::abs(u) + std::tanh(u)" "error: [^\n]*without std::")
set(branch "error: [^\n]*select.condition, a, b.")
expect("if (u > 0 && u < 1) f = 1" "${branch}")
expect("f = u > 0 ? u : 1" "${branch}")
expect("f = (u > 0) * u + 2.0 * (u < 1)" "${branch}")
# The compiler's own errors, which come with the name of the function that called the rate.
expect("f = std::min(u, f)" "without.std")
expect("f = std::max(u, 0.0)" "max_and_min_without_std")
expect("[[maybe_unused]] const double square = u * u" "auto_for_double")
