# A wheel holds the core twice, in the extension and as a library. This makes both smaller, and
# leaves the code of every loop that matters as it is.

# Files and messages.
set(cold_sources ${sources})
list(FILTER cold_sources INCLUDE REGEX "/([a-z]+_file|scene_bytes|serialise|json|checks)\\.cpp$")
set_source_files_properties(${cold_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-Os>)

# A seventh of the archive is symbols and templates that its members repeat, so they become one.
# Their sections stay apart, for a program linked with --gc-sections to drop those that it does not
# use. Other linkers than GNU's lack the option.
include(CheckLinkerFlag)
set(keep_apart LINKER:--unique=.text,--unique=.text.unlikely,--unique=.data.rel.ro*)
check_linker_flag(CXX ${keep_apart} FIRSTPATH_CAN_MERGE)
if(FIRSTPATH_CAN_MERGE AND CMAKE_SYSTEM_NAME STREQUAL Linux AND CMAKE_STRIP)
  string(REPLACE LINKER: -Wl, keep_apart ${keep_apart})
  set(archive $<TARGET_FILE:firstpath_core>)
  add_custom_command(TARGET firstpath_core POST_BUILD VERBATIM
    COMMAND ${CMAKE_CXX_COMPILER} -r -nostdlib ${keep_apart} -Wl,--whole-archive ${archive} -o core.o
    COMMAND ${CMAKE_STRIP} --strip-unneeded core.o
    COMMAND ${CMAKE_COMMAND} -E rm ${archive}
    COMMAND ${CMAKE_AR} qcs ${archive} core.o)
endif()
