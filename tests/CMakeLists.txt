pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
add_compile_definitions(_GNU_SOURCE)

add_compile_definitions(METERCONF_MAY_SEND METERCONF_MAY_WRITE)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC core PkgConfig::CMOCKA)

# Tests sit beside the program, so that they find share/ as it does, and run in tests/.
file(GLOB unit_tests CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS unit_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR})
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT
    "XDG_CONFIG_HOME=${CMAKE_BINARY_DIR}/home/config;XDG_STATE_HOME=${CMAKE_BINARY_DIR}/home/state")
endforeach()

if(METERCONF_SANITIZE AND CMAKE_C_COMPILER_ID MATCHES Clang)
  add_subdirectory(fuzz)
endif()
