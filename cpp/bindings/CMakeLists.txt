find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(GET sources 0 first_source)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_compile_definitions(_core PRIVATE FIRSTPATH_VERSION="${PROJECT_VERSION}"
  FIRSTPATH_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
target_include_directories(_core PRIVATE ../src)
target_link_libraries(_core PRIVATE firstpath::core)
target_precompile_headers(_core PRIVATE <pybind11/numpy.h> <pybind11/pybind11.h> <pybind11/stl.h>)
if(FIRSTPATH_COMPACT AND NOT MSVC)
  # They only pass arguments on, so they are compiled for size. But every call goes through
  # pybind11's dispatch, of which the linker keeps the first file's copy.
  firstpath_options(_core $<$<CONFIG:Release>:-Os>)
  set_source_files_properties(${first_source} PROPERTIES
    COMPILE_OPTIONS $<$<CONFIG:Release>:-O3> SKIP_PRECOMPILE_HEADERS ON)
endif()
install(TARGETS _core DESTINATION firstpath)
