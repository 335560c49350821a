# The Windows side of the build. WINDOWS_LIBRARIES is the folder of scripts/build-windows-libraries.
target_include_directories(core SYSTEM PUBLIC ${WINDOWS_LIBRARIES}/include)
target_link_directories(core PUBLIC ${WINDOWS_LIBRARIES}/lib)
target_compile_definitions(core PUBLIC NCURSES_STATIC UTF8PROC_STATIC)
# gcc would check formats against msvcrt, which has no %zu. The Linux build checks them.
target_compile_options(core PUBLIC -Wformat=0)
target_compile_options(core PUBLIC "SHELL:-include ${CMAKE_SOURCE_DIR}/windows/numbers.h")
target_link_libraries(core PUBLIC ncursesw modbus sqlite3 jansson xlsxwriter z iniparser utf8proc
                      intl ws2_32 setupapi winmm)

enable_language(RC)
target_sources(meterconf PRIVATE windows/meterconf.rc)
set_source_files_properties(windows/meterconf.rc PROPERTIES
                            OBJECT_DEPENDS ${CMAKE_SOURCE_DIR}/windows/meterconf.manifest)
# Each thread gets as much stack as on Linux. libmodbus needs the pair_ functions of core.
target_link_options(meterconf PRIVATE LINKER:--stack,8388608 LINKER:-u,pair_send)
