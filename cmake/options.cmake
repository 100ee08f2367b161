# Before 3.25.2 CMake does not know this flag of nvcc.
set(KWISE_NVCC_CXX20 $<$<COMPILE_LANG_AND_ID:CUDA,NVIDIA>:-std=c++20>)

# The flags of the project's own targets. None reaches a user's code.
function(kwise_set_options target)
  set(warnings -Wall -Wextra -Wpedantic -Wconversion -Wsign-conversion -Wshadow -Wold-style-cast
      -Wnon-virtual-dtor -Woverloaded-virtual)
  set(cuda_warnings -Xcompiler=-Wall,-Wextra)
  if(KWISE_STRICT)
    list(APPEND warnings -Werror)
    list(APPEND cuda_warnings -Werror=all-warnings)
  endif()
  target_compile_options(${target} PRIVATE ${KWISE_NVCC_CXX20}
    "$<$<COMPILE_LANGUAGE:CXX>:${warnings}>" "$<$<COMPILE_LANGUAGE:CUDA>:${cuda_warnings}>")
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_definitions(${target} PRIVATE $<$<BOOL:${KWISE_HAS_CUDA}>:KWISE_HAS_CUDA>)
  set_target_properties(${target} PROPERTIES
    CXX_STANDARD 20 CXX_EXTENSIONS OFF)
  if(KWISE_SANITIZE)
    set(sanitizers -fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all)
    target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${sanitizers}>")
    target_link_options(${target} PUBLIC "$<HOST_LINK:${sanitizers}>")
  endif()
endfunction()
