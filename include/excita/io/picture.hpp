#pragma once

#include <filesystem>
#include <string_view>

#include "excita/io/detail/files.hpp"
#include "excita/io/detail/picture/automatic_range.hpp"
#include "excita/io/detail/picture/checks.hpp"
#include "excita/io/detail/picture/field_view.hpp"
#include "excita/io/detail/picture/figure.hpp"
#include "excita/io/detail/ranks/first_rank.hpp"
#include "excita/io/picture_options.hpp"

namespace excita {

/// Writes a picture of a field with a title and a colour bar. Values that are not finite are grey, and an
/// arrow on the bar shows that some lie beyond it. The ranks of a Distributed space draw one picture
/// together.
template <FiniteElementSpace Space>
EXCITA_RARE void write_png(const std::filesystem::path& path, const Field<Space>& field,
                           std::string_view title = {}, const PictureOptions& options = {}) {
  detail::on_all_ranks(field.space(), [&] {
    detail::check(options);
    detail::check_fit(options, Space::Cell::dim, Space::Cell::space_dim);
    const ValueRange range = detail::bar_range(
        options, detail::has_automatic_range(options) ? detail::robust_range(field) : detail::empty_range);
    const detail::FieldView<Space> view(field, range, options);
    const ValueRange extremes = detail::extremes_of(field);
    detail::write_once(field.space(), path, [&] {
      detail::write_file(path, detail::Figure(view.drawing(), title, extremes, view.axes()).png());
    });
  });
}

}  // namespace excita
