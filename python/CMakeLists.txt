find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(kwise_python NB_SUPPRESS_WARNINGS
  binding/arrow.cpp
  binding/checks.cpp binding/generators.cpp binding/memory.cpp binding/module.cpp
  binding/noise.cpp binding/projection.cpp binding/scores.cpp binding/searches.cpp binding/sketches.cpp
  binding/stretches.cpp binding/threads.cpp)
target_link_libraries(kwise_python PRIVATE kwise::kwise)
kwise_set_options(kwise_python)
set(package ${CMAKE_CURRENT_BINARY_DIR}/kwise)
set_target_properties(kwise_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

if(SKBUILD)
  # A wheel holds no links, so each library is there once, under the name that the loader asks for.
  set_target_properties(kwise PROPERTIES INSTALL_RPATH $ORIGIN)
  set_property(TARGET kwise PROPERTY VERSION)
  set_property(TARGET kwise PROPERTY SOVERSION)
  set_target_properties(kwise_python kwise_command PROPERTIES
    INSTALL_RPATH $ORIGIN/../lib INSTALL_RPATH_USE_LINK_PATH OFF)
  set_target_properties(kwise_python PROPERTIES INSTALL_RPATH $ORIGIN/lib)
  install(TARGETS kwise_python DESTINATION kwise COMPONENT python)
  install(TARGETS kwise DESTINATION kwise/lib COMPONENT python)
  install(TARGETS kwise_command DESTINATION kwise/bin COMPONENT python)
  install(DIRECTORY ../include DESTINATION kwise COMPONENT python)
  get_target_property(highway_type hwy::hwy TYPE)
  if(highway_type STREQUAL "SHARED_LIBRARY")
    install(FILES $<TARGET_FILE:hwy::hwy> RENAME $<TARGET_SONAME_FILE_NAME:hwy::hwy>
      DESTINATION kwise/lib COMPONENT python)
  endif()
  return()
endif()

# The build folder gets the layout of a wheel, out of links.
file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS kwise/*.py*)
foreach(path ${modules} ${PROJECT_SOURCE_DIR}/include ${PROJECT_BINARY_DIR}/bin)
  get_filename_component(name ${path} NAME)
  file(CREATE_LINK ${path} ${package}/${name} SYMBOLIC)
endforeach()

if(KWISE_TESTS)
  set(pytest ${Python_EXECUTABLE} -m pytest -q -rs --tb=short -p no:cacheprovider)
  set(folder ${CMAKE_CURRENT_SOURCE_DIR}/tests)
  set(optional_files ${folder}/test_torch.py ${folder}/test_torch_operators.py ${folder}/test_triton.py)
  list(TRANSFORM optional_files PREPEND --ignore= OUTPUT_VARIABLE without_optional)
  set(frozen_54f2730 ${PROJECT_SOURCE_DIR}/tests/frozen/54f2730.py ${PROJECT_SOURCE_DIR}/tests/data/version-1)
  set(frozen_1bca143 ${PROJECT_SOURCE_DIR}/tests/frozen/1bca143.py ${PROJECT_SOURCE_DIR}/tests/data)
  add_test(NAME python COMMAND ${pytest} ${folder} ${without_optional} -k "not device")
  set(tests python)
  foreach(file ${optional_files})
    get_filename_component(name ${file} NAME_WE)
    add_test(NAME python_${name} COMMAND ${pytest} ${file})
    # pytest exits with 5 if it has no tests, as when their library is not installed.
    set_tests_properties(python_${name} PROPERTIES SKIP_RETURN_CODE 5)
    list(APPEND tests python_${name})
  endforeach()
  if(KWISE_HAS_CUDA)
    add_test(NAME python_device COMMAND ${PROJECT_SOURCE_DIR}/tests/on-device ${pytest} ${folder} ${without_optional} -k device)
    list(APPEND tests python_device)
  endif()
  foreach(release 54f2730 1bca143)
    set(frozen ${Python_EXECUTABLE} ${frozen_${release}})
    add_test(NAME frozen_python_${release} COMMAND ${frozen})
    list(APPEND tests frozen_python_${release})
    if(KWISE_HAS_CUDA)
      add_test(NAME frozen_python_device_${release} COMMAND ${PROJECT_SOURCE_DIR}/tests/on-device ${frozen} device)
      list(APPEND tests frozen_python_device_${release})
    endif()
  endforeach()
  if(TARGET frozen_mpi_1bca143)
    add_test(NAME frozen_python_mpi_1bca143
      COMMAND ${PROJECT_SOURCE_DIR}/tests/mpi/launch 2 ${Python_EXECUTABLE} -m mpi4py ${frozen_1bca143} mpi)
    list(APPEND tests frozen_python_mpi_1bca143)
  endif()
  set_tests_properties(${tests} PROPERTIES COST 50 ENVIRONMENT
    "PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR};KWISE_BUILD_DIR=${PROJECT_BINARY_DIR};KWISE_CUDA_LIBRARIES=${CUDAToolkit_LIBRARY_DIR};OMP_WAIT_POLICY=passive")
endif()
