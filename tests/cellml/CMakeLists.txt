if(NOT TARGET excita-cellml)
  message(WARNING "excita: the tests of CellML need pugixml (libpugixml-dev)")
  return()
endif()

# The translator runs briefly and compiles slowly, so its tests are not optimised.
excita_test_unit(translator cellml/reading_test.cpp cellml/analysis_test.cpp cellml/built_in_test.cpp)
excita_add_tests(cellml_test SOURCES ${translator} LIBRARIES test_support OPTIONS -O0 -UNDEBUG)

excita_add_tests(generated_test SOURCES generated_test.cpp)
excita_use_test_header(generated_test)
excita_add_cell(generated_test cells/squid.cellml NAME Squid)
excita_add_cell(generated_test cells/stiff.cellml NAME Stiff)
excita_add_cell(generated_test cells/awkward.cellml NAME Awkward)
