find_package(nlohmann_json REQUIRED)

add_executable(fuzz_reader main.cpp readers.cpp)
target_link_libraries(fuzz_reader PRIVATE kwise::kwise nlohmann_json::nlohmann_json)
target_link_options(fuzz_reader PRIVATE -fsanitize=fuzzer)
foreach(target kwise fuzz_reader)
  target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
endforeach()
kwise_set_options(fuzz_reader)
