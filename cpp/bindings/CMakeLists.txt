find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_compile_definitions(_core PRIVATE FIRSTPATH_VERSION="${PROJECT_VERSION}"
  FIRSTPATH_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
target_include_directories(_core PRIVATE ../src)
target_link_libraries(_core PRIVATE firstpath::core)
target_precompile_headers(_core PRIVATE <pybind11/numpy.h> <pybind11/pybind11.h> <pybind11/stl.h>)
if(FIRSTPATH_COMPACT AND NOT MSVC) # they only pass arguments on
  firstpath_options(_core $<$<CONFIG:Release>:-Os>)
endif()
install(TARGETS _core DESTINATION firstpath)
