# libFuzzer targets. They share the sanitized library with the other tests, so it gets only the
# cheap part of the fuzzer's instrumentation, and tokens.dict stands in for the rest.
target_compile_options(core PRIVATE -fsanitize-coverage=inline-8bit-counters,pc-table)

add_library(fuzz_support STATIC support.c ../support/sim_probe.c)
target_include_directories(fuzz_support PUBLIC ..)
target_link_libraries(fuzz_support PUBLIC core)

file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
foreach(source IN LISTS targets)
  get_filename_component(name ${source} NAME_WE)
  string(REPLACE fuzz_ "" subject ${name})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE fuzz_support)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
  add_test(NAME ${name}
           COMMAND ${CMAKE_SOURCE_DIR}/scripts/fuzz --build ${CMAKE_BINARY_DIR} --quick ${subject})
endforeach()
