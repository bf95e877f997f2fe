#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <string>
#include <string_view>

#include "excita/cellml/detail/cell.hpp"

// Words and numbers from a file as pieces of C++. Whatever the words are, they stay text.
namespace excita::cellml::detail {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
inline bool is_alphanumeric(char c) { return is_digit(c) || is_capital(c) || (c >= 'a' && c <= 'z'); }

/// Letters and digits, with single underscores between them.
inline std::string as_identifier(std::string_view words) {
  std::string name;
  for (const char c : words.substr(0, 100)) {
    if (is_alphanumeric(c) || (!name.empty() && name.back() != '_')) name += is_alphanumeric(c) ? c : '_';
  }
  return name.empty() || is_digit(name[0]) ? "x" + name : name;
}

/// Whether the C library, POSIX or one of our dependencies may define it.
inline bool may_be_macro(std::string_view name) {
  if (name.starts_with("M_")) {
    for (const std::string_view start : {"M_E", "M_PI", "M_LN", "M_LOG", "M_SQRT", "M_1_PI", "M_2_"}) {
      if (name.starts_with(start)) return true;
    }
  }
  if (is_among(
          name,
          " I B0 B50 B75 CS5 CS6 CS7 CS8 CR0 CR1 CR2 CR3 NL0 NL1 BS0 BS1 FF0 FF1 VT0 VT1 TAB0 TAB1 TAB2 TAB3 "
          "VMIN VTIME NAN NULL HUGE INFINITY BUFSIZ NZERO MAXFLOAT SNAN WEOF DOMAIN TRUE FALSE MIN MAX "
          "NDEBUG "
          "DEBUG EOF EIO EDOM EADV E2BIG F_OK R_OK W_OK X_OK L_SET L_tmpnam P_tmpdir L_ctermid L_cuserid "
          "unix "
          "linux i386 errno stdin stdout stderr st_atime st_ctime st_mtime sched_priority math_errhandling "))
    return true;
  if (name != as_identifier(name) || std::any_of(name.begin(), name.end(), [](char c) { return c >= 'a'; }))
    return false;
  const std::size_t gap = name.find('_');
  if (gap == std::string_view::npos)
    return name.size() > 4 && (is_among(name.substr(0, 1), " E W ") || name.starts_with("SIG"));
  const std::string_view family = name.substr(0, gap), rest = name.substr(gap + 1);
  return is_among(family, " F L O S ")
             ? rest.size() > 3
             : is_among(
                   family,
                   " AT CLOCK CLOCKS CPU DBL EIGEN EXCITA EXIT FD FE FLT FP HUGE LC LOCK MAP MATH MPI MS "
                   "PETSC PNG PROT SA SEEK SI SIG STA TIME ") ||
                   is_among(rest, " MAX MIN BIT WIDTH ENDIAN ");
}

inline bool is_reserved(std::string_view name) {
  constexpr std::string_view keywords =
      " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t "
      "char32_t class "
      "co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue "
      "decltype "
      "default delete do double dynamic_cast else enum explicit export extern false float for friend goto if "
      "import "
      "inline int long module mutable namespace new noexcept not not_eq nullptr operator or or_eq private "
      "protected "
      "public register reinterpret_cast requires return short signed sizeof static static_assert static_cast "
      "struct "
      "switch template this thread_local throw true try typedef typeid typename typeof union unsigned using "
      "virtual "
      "void volatile wchar_t while xor xor_eq ";
  constexpr std::string_view globals =
      " daylight environ main optarg opterr optind optopt signgam size_t timezone tzname ";
  constexpr std::string_view own =
      " Local Real Self chains check diffusivities drive driving_force_terms energy energy_weights "
      "equations excita extracellular_field fields fmod gates gating linear_part local log_of_ratio "
      "outputs parameter parameters power power_near rate rest_state select shares site slopes state std "
      "stimulus_shares variables voltage_gates voltage_terms ";
  return is_among(name, keywords) || is_among(name, globals) || is_among(name, own) || may_be_macro(name) ||
         std::find(function_names.begin(), function_names.end(), name) != function_names.end();
}

inline bool is_safe_identifier(std::string_view name) {
  return name == as_identifier(name) && !is_reserved(name);
}

/// For a // comment, which a line break would end and a backslash or a trigraph would extend.
inline std::string as_comment(std::string_view words) {
  std::string comment(words);
  for (char& c : comment) c = c < ' ' || c > '~' || c == '\\' || c == '?' ? '_' : c;
  return comment;
}

inline std::string as_literal(std::string_view words) {
  std::string literal = "\"";
  for (const char c : words) {
    const unsigned code = static_cast<unsigned char>(c);
    is_alphanumeric(c) || c == '_' || c == '.' ? literal += c
                                               : literal += text("\\", code / 64, code / 8 % 8, code % 8);
  }
  return literal + "\"";
}

/// The fewest digits that give the same number back.
inline std::string as_digits(double value) {
  if (!is_finite(value)) {
    return text(value < 0 ? "-" : "",
                "std::numeric_limits<double>::", value > 0 || value < 0 ? "infinity()" : "quiet_NaN()");
  }
  std::array<char, 40> digits{};
  const bool is_huge = std::abs(value) >= 1e9;  // its digits alone might not fit an integer
  char* const last = digits.data() + digits.size() - 1;
  is_huge ? std::to_chars(digits.data(), last, value, std::chars_format::scientific)
          : std::to_chars(digits.data(), last, value);
  return digits.data();
}

/// Breaks a line at spaces, so that it has at most 110 columns where it can.
inline std::string wrapped(std::string line, std::string_view continuation) {
  constexpr std::size_t width = 110;
  std::string lines;
  while (line.size() > width) {
    const std::size_t gap = line.rfind(' ', width);
    if (gap == std::string::npos || gap <= continuation.size() + 8) break;
    lines += line.substr(0, gap) + "\n";
    line.replace(0, gap + 1, continuation);
  }
  return lines + line + "\n";
}

}  // namespace excita::cellml::detail
