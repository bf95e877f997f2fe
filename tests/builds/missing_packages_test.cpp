#include <excita/excita.hpp>

#include "support/checks.hpp"

TEST(MissingPackage, IsNamedWhenItsFeatureIsUsed) {
  EXPECT_REFUSED(excita::PngFrames("never-made"), "libpng", "-lpng");
  EXPECT_REFUSED(excita::VtuSeries("never-made"), "pugixml", "-lpugixml");
  EXPECT_REFUSED(excita::XdmfSeries("never-made"), "HDF5", "-lhdf5");
  EXPECT_REFUSED(excita::Sample{.sampling = excita::Sampling::sobol}.uniform(0), "libboost-dev");
  EXPECT_REFUSED(excita::Cholmod{}.prepare({excita::Sparse(), true}), "libsuitesparse-dev", "-lcholmod");
  EXPECT_FALSE(std::filesystem::exists("never-made"));
}
