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

# Further arguments join the environment.
function(excita_test_on_ranks name ranks program filter)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${program}>
                                --gtest_filter=${filter} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment};${ARGN}" PROCESSORS ${ranks} TIMEOUT 600)
endfunction()

set(counts 1 2 3)
if(EXCITA_QUICK_TESTS)
  set(counts 3)
endif()
foreach(suite IN LISTS suites)
  foreach(ranks IN LISTS counts)
    excita_test_on_ranks(${suite}.Ranks${ranks} ${ranks} cluster_tests ${suite}.*)
  endforeach()
endforeach()

if(TARGET excita::petsc)
  include(distributed.cmake)
endif()

if(EXCITA_QUICK_TESTS)
  return()
endif()

excita_test_on_ranks(Mpi.TwoPairsOfRanks 4 cluster_tests Mpi.StudiesOnPartsOfACommunicatorKeepApart)

# With these components switched off, Open MPI can open no window.
if(MPI_mpi_LIBRARY MATCHES openmpi)
  excita_test_on_ranks(Mpi.NamesTheRemedyWithoutOneSidedCalls 2 cluster_tests Mpi.AnEnsembleHasTheBitsOfOneProcess
                       "OMPI_MCA_osc=^sm,rdma,pt2pt,ucx")
  set_tests_properties(Mpi.NamesTheRemedyWithoutOneSidedCalls PROPERTIES
                       PASS_REGULAR_EXPRESSION "failed. MPI has no one-sided calls.*--mca osc")
endif()
