enable_testing()

# Runs a target's program with the given arguments. ON_DEVICE is the GPU if there is one, and
# otherwise the simulator.
function(kwise_add_test name target)
  cmake_parse_arguments(test "ON_DEVICE;ON_SIMULATOR" "" "" ${ARGN})
  if(test_ON_DEVICE)
    set(wrapper ${PROJECT_SOURCE_DIR}/tests/on-device)
  elseif(test_ON_SIMULATOR)
    set(wrapper ${PROJECT_SOURCE_DIR}/scripts/simulate)
  endif()
  add_test(NAME ${name} COMMAND ${wrapper} $<TARGET_FILE:${target}> ${test_UNPARSED_ARGUMENTS})
  # Tests share the cores, and a thread that spins would starve the one that it waits for.
  set_tests_properties(${name} PROPERTIES TIMEOUT 1200 COST 100
    ENVIRONMENT "KWISE_BUILD_DIR=${PROJECT_BINARY_DIR};OMP_WAIT_POLICY=passive")
endfunction()

# Makes each GoogleTest case a test of its own, so that a skipped one shows as skipped.
include(GoogleTest)
function(kwise_add_cases target)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES LABELS ${target} TIMEOUT 1200 ENVIRONMENT OMP_WAIT_POLICY=passive)
endfunction()
