# The library as other builds see it. The bare one has no OpenMP or optional package, and on x86-64 only SSE2.
excita_test_unit(bare builds/*_test.cpp core/pack_test.cpp)
excita_add_tests(bare_tests PREFIX Bare. SOURCES ${bare} LIBRARIES Eigen3::Eigen OPTIONS -O1)
excita_test_unit(wide builds/any_build_test.cpp core/pack_test.cpp)
excita_add_tests(wide_tests PREFIX Wide. SOURCES ${wide} LIBRARIES excita::native
                 OPTIONS -O1 -DEXCITA_SIMD_BYTES=64 -Wno-psabi)
excita_add_tests(fast_math_tests PREFIX FastMath. SOURCES any_build_test.cpp LIBRARIES excita::native
                 OPTIONS -O3 -ffast-math)
