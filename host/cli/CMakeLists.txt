find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)

add_executable(kwise_command
  demo.cpp distinct.cpp freivalds.cpp generate.cpp hash.cpp info.cpp main.cpp maxcut.cpp maxsat.cpp
  merge.cpp options.cpp plan.cpp search.cpp sketch.cpp terminal.cpp value_writer.cpp verify.cpp)
set_target_properties(kwise_command PROPERTIES OUTPUT_NAME kwise UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(kwise_command PRIVATE kwise::kwise CLI11::CLI11 $<IF:$<BOOL:${SKBUILD}>,fmt::fmt-header-only,fmt::fmt>
  nlohmann_json::nlohmann_json)
kwise_set_options(kwise_command)
# The work is all in the library, and this halves the time to compile the command.
target_compile_options(kwise_command PRIVATE $<$<CONFIG:Release>:-O1>)

option(KWISE_MPI "Let the command run under mpirun if MPI is found" ON)
if(KWISE_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
endif()
if(KWISE_MPI AND MPI_FOUND)
  target_sources(kwise_command PRIVATE mpi/job.cpp)
  target_link_libraries(kwise_command PRIVATE MPI::MPI_CXX)
  set_target_properties(kwise_command PROPERTIES KWISE_HAS_MPI ON)
else()
  target_sources(kwise_command PRIVATE mpi/absent.cpp)
  message(STATUS "kwise: the command is built without MPI")
endif()
