# The tests of one mesh on many ranks. They have many types on small meshes, so they are not optimised.
set(EXCITA_DISTRIBUTED_TESTS "*" CACHE STRING "A pattern for the files tests/cluster/distributed*_test.cpp to build")
set(of_solves cluster/distributed_test.cpp cluster/distributed_bidomain_test.cpp cluster/distributed_faults_test.cpp)
if(EXCITA_DISTRIBUTED_TESTS STREQUAL "*")
  excita_test_unit(solves ${of_solves})
  excita_test_unit(uses cluster/distributed_*_test.cpp EXCEPT ${of_solves})
else()
  excita_test_unit(solves cluster/distributed${EXCITA_DISTRIBUTED_TESTS}_test.cpp)
endif()
excita_add_program(distributed_tests SOURCES main.cpp ../support/allocations.cpp ${solves} ${uses}
                   LIBRARIES excita::native excita::petsc test_support GTest::gmock OPTIONS -O0 -UNDEBUG ${declare_instances})
target_compile_definitions(distributed_tests PRIVATE EXCITA_TESTS_HAVE_PETSC)

set(all_but_last_words "Distributed*:-DistributedLastWords.*")
set(spreads 1 2 3 5)
if(EXCITA_SANITIZE OR EXCITA_QUICK_TESTS)
  set(spreads 3)
endif()
foreach(ranks IN LISTS spreads)
  excita_test_on_ranks(Distributed.Ranks${ranks} ${ranks} distributed_tests ${all_but_last_words})
endforeach()
excita_test_on_ranks(Distributed.ARankEndsItsProgramEarly 3 distributed_tests DistributedLastWords.ARank*)
if(EXCITA_SANITIZE)
  return()
endif()

if(MPI_mpi_LIBRARY MATCHES openmpi)
  # A study takes its batches by one-sided calls, which need the last setting there.
  excita_test_on_ranks(Distributed.OverTcp 2 distributed_tests ${all_but_last_words} OMPI_MCA_btl=self,tcp
                       OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_pml=ob1 OMPI_MCA_osc=pt2pt)
endif()
if(NOT EXCITA_QUICK_TESTS)
  excita_test_on_ranks(Distributed.AbortsWhereOthersWaitInPetsc 2 distributed_tests DistributedLastWords.Petsc*)
  set_tests_properties(Distributed.AbortsWhereOthersWaitInPetsc PROPERTIES PROCESSORS 1 TIMEOUT 60
                       PASS_REGULAR_EXPRESSION "Rank 0 failed. PETSc failed.*no/such/folder")
endif()
