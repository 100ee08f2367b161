# The manual's examples are tests. A page's `sh` blocks make one script, its `cpp` blocks the body of
# one program, and its `cuda` block a whole program. `bash` blocks need a checkout or a cluster.
function(kwise_blocks_of page language before after result)
  file(READ ${page} text)
  set(blocks "")
  while(text MATCHES "```${language}\n([^`]*)```(.*)")
    string(APPEND blocks "${before}${CMAKE_MATCH_1}${after}")
    set(text "${CMAKE_MATCH_2}")
  endwhile()
  set(${result} "${blocks}" PARENT_SCOPE)
endfunction()

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages})
set(cpp_blocks "")
foreach(page ${pages})
  get_filename_component(name ${page} NAME_WE)
  kwise_blocks_of(${page} cpp "{\n" "}\n" blocks)
  string(APPEND cpp_blocks "${blocks}")

  kwise_blocks_of(${page} sh "" "" blocks)
  if(blocks)
    file(CONFIGURE OUTPUT ${name}.sh @ONLY CONTENT
      "export PATH='${PROJECT_BINARY_DIR}/bin':$PATH\nwork=$(mktemp -d)\ntrap 'rm -rf \"$work\"' EXIT\ncd \"$work\"\n@blocks@")
    add_test(NAME docs_${name} COMMAND sh -ex ${name}.sh)
  endif()

  kwise_blocks_of(${page} cuda "" "" blocks)
  if(blocks AND KWISE_HAS_CUDA)
    file(CONFIGURE OUTPUT ${name}.cu @ONLY CONTENT "@blocks@")
    add_executable(docs_${name}_cuda ${CMAKE_CURRENT_BINARY_DIR}/${name}.cu)
    target_link_libraries(docs_${name}_cuda PRIVATE kwise::kwise)
    kwise_set_options(docs_${name}_cuda)
    kwise_add_test(docs_${name}_cuda docs_${name}_cuda ON_DEVICE)
  endif()
endforeach()

file(CONFIGURE OUTPUT examples.cpp @ONLY CONTENT
  "#undef NDEBUG\n#include <cassert>\n#include <kwise/kwise.hpp>\n\nint main() {\n@cpp_blocks@}\n")
add_executable(docs_examples ${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)
target_link_libraries(docs_examples PRIVATE kwise::kwise)
kwise_set_options(docs_examples)
kwise_add_test(docs_examples docs_examples)
