#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/readers/scanner.hpp"

namespace excita::detail {

/// A type of number in a binary file.
struct ScalarType {
  std::string_view name;
  int size;
  double (*decode)(const char*, std::endian);

  template <Number T>
  static constexpr ScalarType of(std::string_view name) {
    return {name, sizeof(T), [](const char* bytes, std::endian order) {
              return static_cast<double>(from_bytes<T>(bytes, order));
            }};
  }

  /// By its name in VTK's files or in PLY.
  static ScalarType named(const Scanner& in, std::string_view name) {
    static constexpr std::array known{of<double>("float64"),
                                      of<double>("double"),
                                      of<float>("float32"),
                                      of<float>("float"),
                                      of<std::int8_t>("int8"),
                                      of<std::int8_t>("char"),
                                      of<std::int8_t>("signed_char"),
                                      of<std::uint8_t>("uint8"),
                                      of<std::uint8_t>("uchar"),
                                      of<std::uint8_t>("unsigned_char"),
                                      of<std::int16_t>("int16"),
                                      of<std::int16_t>("short"),
                                      of<std::uint16_t>("uint16"),
                                      of<std::uint16_t>("ushort"),
                                      of<std::uint16_t>("unsigned_short"),
                                      of<std::int32_t>("int32"),
                                      of<std::int32_t>("int"),
                                      of<std::int32_t>("vtkidtype"),
                                      of<std::uint32_t>("uint32"),
                                      of<std::uint32_t>("uint"),
                                      of<std::uint32_t>("unsigned_int"),
                                      of<std::int64_t>("int64"),
                                      of<std::int64_t>("long"),
                                      of<std::uint64_t>("uint64"),
                                      of<std::uint64_t>("unsigned_long")};
    const std::string plain = lower_case(name);
    for (const ScalarType& type : known) {
      if (type.name == std::string_view(plain).substr(plain.starts_with("vtktype") ? 7 : 0)) return type;
    }
    in.fail("an array has the unknown type \"", excerpt(name),
            "\". Save it with a type of number, or leave it out.");
  }

  bool is_single_precision() const { return size == 4 && name.starts_with("float"); }

  std::vector<double> decode_all(std::string_view bytes, std::endian order) const {
    std::vector<double> values(bytes.size() / size);
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = decode(&bytes[k * size], order);
    return values;
  }
};

}  // namespace excita::detail
