cmake_minimum_required(VERSION 3.18)
project(meterconf VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Console for commissioning heat meters over RS-485")

option(METERCONF_TESTS "Build the unit tests (needs cmocka)" OFF)
option(METERCONF_WERROR "Treat compiler warnings as errors" OFF)
option(METERCONF_SANITIZE "Build with ASan and UBSan" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Messages are cut to their buffers on purpose, so format-truncation has nothing to tell us.
add_compile_options(-Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes
                    -Wvla -Wundef -Wpointer-arith -Wwrite-strings -Werror=implicit-function-declaration
                    $<$<C_COMPILER_ID:GNU>:-Wno-format-truncation>)
if(METERCONF_WERROR)
  add_compile_options(-Werror)
endif()
if(METERCONF_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB_RECURSE sources RELATIVE ${CMAKE_SOURCE_DIR} CONFIGURE_DEPENDS src/*.c)
set(other_system win32)
if(WIN32)
  set(other_system posix)
endif()
list(FILTER sources EXCLUDE REGEX "^src/(main\\.c$|os/${other_system}/)")
add_library(core STATIC ${sources})
target_include_directories(core PUBLIC src)
target_compile_definitions(core PUBLIC NCURSES_WIDECHAR=1 METERCONF_VERSION="${PROJECT_VERSION}")

# The one write path. Each header that can change a meter compiles only with one of these rights.
function(grant right folders)
  list(FILTER sources INCLUDE REGEX "^src/(${folders})/")
  set_property(SOURCE ${sources} APPEND PROPERTY COMPILE_DEFINITIONS ${right})
endfunction()
grant(METERCONF_MAY_SEND "os|link|driver|sim|replay")
grant(METERCONF_MAY_WRITE "driver|job/write")

add_executable(meterconf src/main.c)
target_link_libraries(meterconf PRIVATE core)

if(WIN32)
  include(windows/target.cmake)
else()
  find_package(Threads REQUIRED)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(LIBS REQUIRED IMPORTED_TARGET ncursesw libmodbus libserialport sqlite3 jansson
                    xlsxwriter libutf8proc)
  # ncursesw asks for POSIX in every file, only to get its wide functions.
  get_target_property(library_options PkgConfig::LIBS INTERFACE_COMPILE_OPTIONS)
  if(library_options)
    list(FILTER library_options EXCLUDE REGEX "^-D_[A-Z_]+_SOURCE")
    set_target_properties(PkgConfig::LIBS PROPERTIES INTERFACE_COMPILE_OPTIONS "${library_options}")
  endif()
  # iniparser 4.1 has no pkg-config file.
  find_path(INIPARSER_INCLUDE_DIR iniparser.h PATH_SUFFIXES iniparser REQUIRED)
  find_library(INIPARSER_LIBRARY iniparser REQUIRED)
  target_include_directories(core SYSTEM PRIVATE ${INIPARSER_INCLUDE_DIR})
  # Only os/posix sees more of the C library than ISO C11.
  file(GLOB posix_sources CONFIGURE_DEPENDS src/os/posix/*.c)
  set_property(SOURCE ${posix_sources} APPEND PROPERTY COMPILE_DEFINITIONS _GNU_SOURCE
               _FILE_OFFSET_BITS=64)
  target_link_libraries(core PUBLIC PkgConfig::LIBS ${INIPARSER_LIBRARY} Threads::Threads m)
endif()

# The program looks for share/ beside itself (a build tree) or one level up (an installation).
set(data_folders devices forms themes)
file(MAKE_DIRECTORY ${CMAKE_BINARY_DIR}/share/meterconf)
foreach(folder IN LISTS data_folders)
  file(CREATE_LINK ${CMAKE_SOURCE_DIR}/${folder} ${CMAKE_BINARY_DIR}/share/meterconf/${folder}
       SYMBOLIC)
endforeach()

find_program(MSGFMT msgfmt REQUIRED)
set(catalogue_folder share/locale/ru/LC_MESSAGES)
file(MAKE_DIRECTORY ${CMAKE_BINARY_DIR}/${catalogue_folder})
add_custom_command(OUTPUT ${catalogue_folder}/meterconf.mo DEPENDS po/ru.po VERBATIM
  COMMAND ${MSGFMT} --check -o ${catalogue_folder}/meterconf.mo ${CMAKE_SOURCE_DIR}/po/ru.po)
add_custom_target(translations DEPENDS ${catalogue_folder}/meterconf.mo)
add_dependencies(meterconf translations)

# That search fixes bin/ and share/ under the prefix, and lets an installation be moved.
install(TARGETS meterconf DESTINATION bin)
install(DIRECTORY ${data_folders} DESTINATION share/meterconf FILES_MATCHING PATTERN "*.ini")
install(FILES ${CMAKE_BINARY_DIR}/${catalogue_folder}/meterconf.mo DESTINATION ${catalogue_folder})
install(DIRECTORY docs/ DESTINATION share/doc/meterconf/docs)
install(FILES README.md CHANGELOG.md DESTINATION share/doc/meterconf)
install(FILES LICENSE DESTINATION share/doc/meterconf RENAME copyright)
install(FILES scripts/completion.bash DESTINATION share/bash-completion/completions
        RENAME meterconf)
foreach(section 1 5 7)
  install(DIRECTORY man/ DESTINATION share/man/man${section} FILES_MATCHING PATTERN "*.${section}")
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The meterconf authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "tzdata, bash-completion")
set(CPACK_PACKAGE_DESCRIPTION "It finds the meter, edits its settings in forms, verifies each write by
reading it back, syncs the clock, saves the archives and prints a report.")
include(CPack)

if(METERCONF_TESTS AND WIN32)
  add_executable(outsider tests/e2e/wine/outsider.c windows/meterconf.rc)
elseif(METERCONF_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
