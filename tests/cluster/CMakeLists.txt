if(NOT TARGET excita::mpi OR NOT MPIEXEC_EXECUTABLE)
  return()
endif()

excita_add_program(cluster_tests SOURCES main.cpp LIBRARIES excita::native excita::mpi test_support GTest::gmock
                   OPTIONS ${optimised} ${declare_instances})
set(suites Mpi)
if(TARGET excita::petsc)
  excita_test_unit(cluster cluster/mpi_test.cpp cluster/petsc_test.cpp)
  target_link_libraries(cluster_tests PRIVATE excita::petsc)
  target_compile_definitions(cluster_tests PRIVATE EXCITA_TESTS_HAVE_PETSC)
  list(APPEND suites Petsc)
else()
  excita_test_unit(cluster cluster/mpi_test.cpp)
endif()
target_sources(cluster_tests PRIVATE ${cluster})

# Open MPI must be told that it may run as root, with more ranks than cores, and on this machine alone.
set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
                OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_btl=self,vader
                OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_plm_rsh_agent=false OMP_WAIT_POLICY=passive
                ASAN_OPTIONS=detect_leaks=0)  # MPI keeps memory to the end
# MPICH's ranks must sleep while they wait, or more ranks than cores take minutes.
list(APPEND environment MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=16)
set(counts 1 2 3)
if(EXCITA_QUICK_TESTS)
  set(counts 3)
endif()
foreach(suite IN LISTS suites)
  foreach(ranks IN LISTS counts)
    add_test(NAME ${suite}.Ranks${ranks} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                                 $<TARGET_FILE:cluster_tests> --gtest_filter=${suite}.* --gtest_brief=1)
    set_tests_properties(${suite}.Ranks${ranks} PROPERTIES ENVIRONMENT "${environment}" PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endforeach()

if(EXCITA_QUICK_TESTS)
  return()
endif()

add_test(NAME Mpi.TwoPairsOfRanks COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 4 $<TARGET_FILE:cluster_tests>
                                          --gtest_filter=Mpi.StudiesOnPartsOfACommunicatorKeepApart)
set_tests_properties(Mpi.TwoPairsOfRanks PROPERTIES ENVIRONMENT "${environment}" PROCESSORS 4 TIMEOUT 120)

# With these components switched off, Open MPI can open no window.
if(MPI_CXX_LIBRARIES MATCHES openmpi)
  add_test(NAME Mpi.NamesTheRemedyWithoutOneSidedCalls
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 $<TARGET_FILE:cluster_tests>
                   --gtest_filter=Mpi.AnEnsembleHasTheBitsOfOneProcess)
  set_tests_properties(Mpi.NamesTheRemedyWithoutOneSidedCalls PROPERTIES ENVIRONMENT "${environment};OMPI_MCA_osc=^sm,rdma,pt2pt,ucx"
                       PASS_REGULAR_EXPRESSION "failed. MPI has no one-sided calls.*--mca osc" TIMEOUT 120)
endif()
