find_package(benchmark QUIET)
if(benchmark_FOUND)
  excita_add_program(excita_benchmarks SOURCES step_benchmarks.cpp integrator_benchmarks.cpp
                     LIBRARIES excita::native benchmark::benchmark_main
                     OPTIONS -O2)
else()
  message(WARNING "excita: the microbenchmarks need Google Benchmark (libbenchmark-dev)")
endif()

excita_add_program(race_entry SOURCES race_entry.cpp LIBRARIES excita::native OPTIONS -O2)
excita_add_program(exponential_entry SOURCES exponential_entry.cpp LIBRARIES excita::native OPTIONS -O2)
excita_add_program(multilevel_entry SOURCES multilevel_entry.cpp LIBRARIES excita::native OPTIONS -O2)
excita_add_program(read_entry SOURCES read_entry.cpp LIBRARIES excita::native OPTIONS -O2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  excita_add_program(race_entry_avx2 SOURCES race_entry.cpp LIBRARIES excita::excita OPTIONS -O2 -march=x86-64-v3)
endif()

# g++ 12 sees uninitialised values in Eigen's vector kernels where there are none.
set(peer_options -O3 -march=native $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
excita_add_program(peer_ldlt SOURCES peers/peer_eigen.cpp LIBRARIES Eigen3::Eigen OPTIONS ${peer_options})
target_compile_features(peer_ldlt PRIVATE cxx_std_20)

excita_add_program(reduction_entry SOURCES reduction_entry.cpp peers/avf_peer.cpp LIBRARIES excita::native OPTIONS -O2)
excita_add_program(bidomain_entry SOURCES bidomain_entry.cpp peers/bidomain_peer.cpp LIBRARIES excita::native OPTIONS -O2)
set_source_files_properties(peers/avf_peer.cpp peers/bidomain_peer.cpp PROPERTIES COMPILE_OPTIONS "${peer_options}")
find_path(EXCITA_CHOLMOD_INCLUDE cholmod.h PATH_SUFFIXES suitesparse)
find_library(EXCITA_CHOLMOD_LIBRARY cholmod)
if(EXCITA_CHOLMOD_INCLUDE AND EXCITA_CHOLMOD_LIBRARY)
  excita_add_program(peer_cholmod SOURCES peers/peer_eigen.cpp LIBRARIES Eigen3::Eigen ${EXCITA_CHOLMOD_LIBRARY}
                     OPTIONS ${peer_options} -DCHOLMOD)
  target_include_directories(peer_cholmod SYSTEM PRIVATE ${EXCITA_CHOLMOD_INCLUDE})
  target_compile_features(peer_cholmod PRIVATE cxx_std_20)
  target_include_directories(bidomain_entry SYSTEM PRIVATE ${EXCITA_CHOLMOD_INCLUDE})
  target_link_libraries(bidomain_entry PRIVATE ${EXCITA_CHOLMOD_LIBRARY})
  target_compile_definitions(bidomain_entry PRIVATE CHOLMOD)
endif()
